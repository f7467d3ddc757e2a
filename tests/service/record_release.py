"""Records what a release promises, in tests/service/released/, for test_compatibility.py.

    FWI_BUILD=RELEASE/build /usr/bin/python3 tests/service/record_release.py RELEASE

RELEASE is a checkout of the release, here commit e93a78f, with its programs built.

interface.txt lists its protobuf fields, routes, commands and flags. state.tar.xz holds
  state/     its state directory, without credentials. Job 1 is done. Job 2 is the same job, paused
             in a line search with curvature pairs, frozen gains and part of the shots.
  done/      what it fetched of job 1
  paused/    what it fetched of job 2
"""

import contextlib
import shutil
import signal
import sqlite3
import sys
import tarfile
import time
from pathlib import Path

import interface
import jobs
from harness import BIN, Sandbox, Server, scratch, send

RECORDS = Path(__file__).resolve().parent / "released"
# A job keeps the names of its files, so they get plain ones.
SURVEY = Path("/tmp/otfwi-survey")
JOB = """
name = "stored"

[model]
vp = "start.f32"
shape = [41, 25]
spacing = 20.0
fixed_above = 10.0
vp_bounds = [1700.0, 2600.0]

[source]
ricker = 6.0
delay = 0.2

[data]
observed = "shots.sgy"

[qc]
true_vp = "true.f32"

[[stage]]
misfit = { type = "gsot", tau = 0.1, amplitude = "initial" }
band = [2.0, 9.0]
iterations = 10
shots_per_batch = 4
iterations_per_batch = 5

[[stage]]
misfit = { type = "l2" }
iterations = 3
"""
# Two updates into the first batch, so that there are curvature pairs and updates to come.
PAUSE_AT = 2


def pause_in_a_line_search(server: Server, job: str) -> None:
    """Lets a pool run for a moment at a time, until the job is there."""
    pool = server.pool("--name", "pool")
    while server.status(job)["iteration"] < PAUSE_AT:
        pool.send_signal(signal.SIGCONT)
        time.sleep(0.003)
        pool.send_signal(signal.SIGSTOP)
    server.ctl("pause", job)
    send(pool, signal.SIGKILL)
    status = server.status(job)
    assert (status["iteration"], status["activity"]) == (PAUSE_AT, "line search"), status


def forget_the_machine(state: Path) -> None:
    for path in state.iterdir():
        if path.name not in ("fwid.db", "jobs", "uploads"):
            shutil.rmtree(path) if path.is_dir() else path.unlink()
    with contextlib.closing(sqlite3.connect(state / "fwid.db", isolation_level=None)) as database:
        database.executescript(
            "DELETE FROM tokens; DELETE FROM settings WHERE name != 'id'; VACUUM"
        )


def anonymous(entry: tarfile.TarInfo) -> tarfile.TarInfo:
    entry.uid = entry.gid = entry.mtime = 0
    entry.uname = entry.gname = ""
    return entry


def record_state() -> None:
    out = scratch()
    job = shutil.copytree(jobs.folder(), SURVEY) / "stored.toml"
    job.write_text(JOB)
    with contextlib.closing(Sandbox()) as box:
        server = Server(box, state=out / "state")
        pool = server.pool("--name", "pool")
        server.finish(server.submit(job)).rename(out / "done")
        pool.terminate()
        pool.wait()
        paused = server.submit(job)
        pause_in_a_line_search(server, paused)
        server.ctl("fetch", paused, "-o", out / "paused")
    shutil.rmtree(SURVEY)
    forget_the_machine(out / "state")
    with tarfile.open(RECORDS / "state.tar.xz", "w:xz") as archive:
        for path in sorted(out.rglob("*")):
            # Pictures are drawn by fwictl, and are no part of what is stored.
            if path.is_file() and path.suffix not in (".png", ".html") and path.name[0] != ".":
                archive.add(path, path.relative_to(out), filter=anonymous)


if __name__ == "__main__":
    lines = interface.describe(Path(sys.argv[1]).resolve(), BIN)
    (RECORDS / "interface.txt").write_text("\n".join([*lines, ""]))
    record_state()
