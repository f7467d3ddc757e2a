"""What a model's size costs fwid and a rank: two tiny shots are inverted in a large model.

usage: FWI_BUILD=build /usr/bin/python3 tests/bench/load/large_model.py [--shape NX NY NZ] ...

The shots reach 200 m beyond their receivers, so nearly all that is measured is the model's doing.
It needs about 100 bytes of disk a node under TMPDIR, and 8 more for each further iteration.
"""

import argparse
import contextlib
import json
import math
import os
import re
import sys
import time
from dataclasses import dataclass, field
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "service"))

import numpy as np
from harness import Process, Sandbox, Server, fwictl, peak_gigabytes, settings
from wire import Wire

# The smallest model that holds the shots and their aperture.
AROUND_THE_SHOTS = (48, 48)
POLL_SECONDS = 0.2
JOB = """
[model]
vp = "start.npy"
spacing = 25.0
sponge = 10

[survey]
sources = {{ first = [450.0, 600.0, 50.0], last = [750.0, 600.0, 50.0], count = 2 }}
receivers = [{{ first = [400.0, 400.0, 200.0], last = [800.0, 800.0, 200.0], count = 20 }}]
duration = 0.7
dt = 0.004

[data]
observed = "shots.sgy"

[source]
ricker = 6.0

[solver]
aperture = 200.0

[[stage]]
preconditioner = "illumination"
iterations = {iterations}
"""


def write_model(path: Path, shape: tuple[int, ...], top: float) -> None:
    model = np.lib.format.open_memmap(path, "w+", np.float32, shape)
    model[:] = top + 10 * np.arange(shape[2], dtype=np.float32).clip(0, 150)
    model.flush()


def cpu_seconds(process: Process) -> float:
    words = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(words[11]) + int(words[12])) / os.sysconf("SC_CLK_TCK")


def disk_bytes(folder: Path) -> int:
    """A file with two names counts once."""
    sizes = {}
    for root, _, names in os.walk(folder):
        for name in names:
            with contextlib.suppress(FileNotFoundError):
                facts = Path(root, name).stat()
                sizes[facts.st_ino] = facts.st_size
    return sum(sizes.values())


@dataclass
class Watch:
    """What was seen of a job while it ran."""

    status_seconds: list[float] = field(default_factory=list)
    disk: int = 0
    # fwid's CPU time when each iteration was first seen to be saved.
    cpu_at: dict[int, float] = field(default_factory=dict)


def follow(server: Server, job: str) -> Watch:
    wire, watch = Wire(server.access), Watch()
    wire.call("GetJob", id=job)
    while True:
        began = time.perf_counter()
        status = wire.call("GetJob", id=job)
        watch.status_seconds.append(time.perf_counter() - began)
        watch.cpu_at.setdefault(status.iteration, cpu_seconds(server.process))
        watch.disk = max(watch.disk, disk_bytes(server.state / "jobs"))
        if status.HasField("finished") or status.state == "paused":
            assert status.state == "done", status.reason
            return watch
        time.sleep(POLL_SECONDS)


def measure(box: Sandbox, shape: tuple[int, ...], iterations: int, pairs: list[str]) -> None:
    job = box.path / "job.toml"
    job.write_text(JOB.format(iterations=iterations))
    write_model(box.path / "start.npy", shape, 2000)
    write_model(box.path / "true.npy", (*AROUND_THE_SHOTS, shape[2]), 2050)
    made = box.path / "made"
    fwictl("run", job, "-o", made, "--ranks", 1, *settings("kind=simulate", "model.vp=true.npy"))
    (made / "shots.sgy").rename(box.path / "shots.sgy")
    report = fwictl("check", job, *settings(*pairs), seconds=3600).stdout

    server = Server(box, f'data_roots = ["{box.path}"]')
    pool = server.pool("--threads", 1)
    server.await_pools(1)
    began = time.monotonic()
    in_place = settings(f"model.vp=server:{box.path / 'start.npy'}", *pairs)
    name = server.ctl("submit", job, *in_place, seconds=3600).stdout.strip()
    watch = follow(server, name)
    wall, cpu = time.monotonic() - began, cpu_seconds(server.process)
    files = Wire(server.access).call("ListResults", id=name).files
    summary = json.loads(next(file.content for file in files if file.name == "summary.json"))

    nodes = math.prod(shape)

    def show(what: str, gigabytes: float, pattern: str) -> None:
        said = re.findall(pattern, report)
        check = f"; check said {said[-1]} GB" if said else ""
        print(f"{what}: {gigabytes:.3f} GB, {gigabytes * 1e9 / nodes:.1f} bytes a node{check}")

    done = summary["iteration"]
    print(f"{nodes / 1e6:.3g} million nodes, {done} iterations in {wall:.0f} s")
    show("fwid's peak memory", peak_gigabytes(server.process), r"([\d.]+) GB of memory")
    show("fwid's peak disk", watch.disk / 1e9, r"([\d.]+) GB of disk")
    show("The rank's peak memory", peak_gigabytes(pool), r"([\d.]+) GB for each rank")
    print(f"fwid's CPU: {cpu:.1f} s in all, {cpu / done:.2f} s for each iteration")
    # The last iteration needs no new direction, so it is left out.
    seen = [iteration for iteration in watch.cpu_at if 0 < iteration < done]
    if len(seen) > 1:
        each = (watch.cpu_at[seen[-1]] - watch.cpu_at[seen[0]]) / (seen[-1] - seen[0])
        print(f"  iterations {seen[0] + 1} to {seen[-1]} alone: {each:.2f} s each")
    print(
        f"The slowest of {len(watch.status_seconds)} status calls: "
        f"{1e3 * max(watch.status_seconds):.0f} ms"
    )
    timing = summary["timing"]
    shots = summary["solves"] / 2
    print(
        f"A shot's gradient: {(timing['propagation'] + timing['misfit']) / shots:.2f} s. "
        f"The rank waited {timing['waiting'] / done:.1f} s for each iteration"
    )
    print(f"Misfit: {summary['misfit']}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shape", type=int, nargs=3, default=[400, 400, 125])
    parser.add_argument("--iterations", type=int, default=6)
    parser.add_argument("--set", action="append", default=[], help="KEY=VALUE, as for fwictl")
    options = parser.parse_args()
    if any(n < least for n, least in zip(options.shape, (*AROUND_THE_SHOTS, 16), strict=True)):
        parser.error("--shape must be at least 48 48 16")
    box = Sandbox()
    try:
        measure(box, tuple(options.shape), options.iterations, options.set)
    finally:
        box.close()


if __name__ == "__main__":
    main()
