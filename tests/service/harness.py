"""Starts fwid, pools and fwictl as real processes, and ends them after each test.

A test file subclasses ServiceTest and ends with `main()`. It runs under ctest, or by itself:

    FWI_BUILD=build /usr/bin/python3 tests/service/test_run.py [-k PATTERN]

FWI_KEEP=1 keeps the folders of the tests.
"""

import atexit
import contextlib
import functools
import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
import tomllib
import unittest
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("FWI_BUILD", ROOT / "build")).resolve()
BIN = BUILD / "bin"
SKIPPED = 77
# Only a hang should reach this, however slow the machine.
PATIENCE = float(os.environ.get("FWI_PATIENCE", "300"))

Word = str | int | float | Path
Value = TypeVar("Value")
Process = subprocess.Popen[str]
Result = subprocess.CompletedProcess[str]

# Ends a process even when the test itself is killed.
ORPHAN_GUARD = ["/usr/bin/setpriv", "--pdeathsig", "TERM"]
MPI_SETTINGS = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "self,vader",
    "OMPI_MCA_btl_vader_single_copy_mechanism": "none",
    "OMPI_MCA_plm": "isolated",
    "PRTE_MCA_hwloc_default_binding_policy": "none",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
}


@functools.cache
def _home() -> Path:
    path = Path(tempfile.mkdtemp(prefix="otfwi-test-")).resolve()
    if not os.environ.get("FWI_KEEP"):
        atexit.register(shutil.rmtree, path, ignore_errors=True)
    return path


def scratch() -> Path:
    """A new folder that lasts as long as this process."""
    return Path(tempfile.mkdtemp(prefix="", dir=_home()))


def until(probe: Callable[[], Value | None], what: str, seconds: float = PATIENCE) -> Value:
    """The first answer of `probe` that is true."""
    start = time.monotonic()
    while not (answer := probe()):
        waited = time.monotonic() - start
        if waited > seconds:
            raise AssertionError(f"waited {seconds:.0f} s for {what}")
        time.sleep(min(0.03 + waited / 5, 1))  # A probe may start a program, which is not free.
    return answer


def run(*command: Word, status: int | None = 0, seconds: float = PATIENCE) -> Result:
    """Runs a command to its end, and requires that exit status unless it is None."""
    words = [str(word) for word in command]
    result = subprocess.run(words, capture_output=True, text=True, timeout=seconds, check=False)
    if status is not None and result.returncode != status:
        raise AssertionError(
            f"{' '.join(words)} gave {result.returncode}, not {status}:\n"
            f"{result.stdout}{result.stderr}"
        )
    return result


def fwictl(*arguments: Word, status: int | None = 0, seconds: float = PATIENCE) -> Result:
    return run(BIN / "fwictl", *arguments, status=status, seconds=seconds)


def settings(*pairs: str) -> list[str]:
    return [word for pair in pairs for word in ("--set", pair)]


@functools.cache
def preloading(source: str) -> dict[str, str]:
    """The environment that preloads a C file of this folder."""
    library = scratch() / "preloaded.so"
    run("cc", "-shared", "-fPIC", "-o", library, Path(__file__).with_name(source))
    return {"LD_PRELOAD": str(library), "ASAN_OPTIONS": "verify_asan_link_order=0"}


def processes_naming(path: Path) -> list[int]:
    """The live processes whose command lines mention a test's own folder."""
    found = []
    for entry in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            if os.fsencode(path) in (entry / "cmdline").read_bytes():
                found.append(int(entry.name))
    return found


def family(process: Process) -> list[int]:
    """A process and its descendants: mpirun gives each rank a process group of its own."""
    members = [process.pid] if process.poll() is None else []
    for member in members:
        for children in Path(f"/proc/{member}/task").glob("*/children"):
            with contextlib.suppress(OSError):
                members += map(int, children.read_text().split())
    return members


def is_running(member: int) -> bool:
    try:
        return "State:\tZ" not in Path(f"/proc/{member}/status").read_text()
    except OSError:
        return False


def cpu_seconds(process: Process) -> float:
    user, system = Path(f"/proc/{process.pid}/stat").read_text().rsplit(")", 1)[1].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def peak_gigabytes(process: Process) -> float:
    """The most memory that a live process has held."""
    status = Path(f"/proc/{process.pid}/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e9


def predicted_gigabytes(job: Path, *pairs: str) -> float:
    """What `fwictl check` expects of each rank."""
    report = fwictl("check", job, *settings(*pairs)).stdout
    return float(report.rsplit(" GB for each rank", 1)[0].split()[-1])


def send(process: Process, number: int) -> None:
    """Signals a process and its descendants."""
    for member in family(process):
        with contextlib.suppress(ProcessLookupError):
            os.kill(member, number)
    if number == signal.SIGKILL:
        process.wait()


class Sandbox:
    """A folder and the processes started for it."""

    def __init__(self) -> None:
        self.path = scratch()
        self.logs: dict[Process, Path] = {}
        self.environment: dict[str, str] = {}

    def brake(self, after: int = 12) -> None:
        """Jobs crawl once they have passed that checkpoint. The first call must precede fwid."""
        brake = self.path / "brake"
        brake.touch()
        os.truncate(brake, after)
        self.environment |= preloading("brake.c") | {"FWI_TEST_BRAKE": str(brake)}

    def release_brake(self) -> None:
        (self.path / "brake").unlink()

    def start(self, *command: Word, environment: dict[str, str] | None = None) -> Process:
        log = self.path / f"process-{len(self.logs) + 1}.log"
        with log.open("w") as output:
            process = subprocess.Popen(
                [*ORPHAN_GUARD, *map(str, command)],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                text=True,
                env=os.environ | self.environment | (environment or {}),
                start_new_session=True,
            )
        self.logs[process] = log
        return process

    def output(self, process: Process) -> str:
        return self.logs[process].read_text(errors="replace")

    def close(self) -> None:
        """Ends everything in order, and requires that nothing crashed or tripped a sanitizer."""
        problems = []
        for process in reversed(self.logs):
            send(process, signal.SIGCONT)
            process.terminate()
            try:
                process.wait(PATIENCE / 5)
            except subprocess.TimeoutExpired:
                # Open MPI's mpirun can hang after all of its ranks have gone.
                members = family(process)
                ours = members[1:] if "mpirun" in str(process.args) else members
                if any(map(is_running, ours)):
                    problems.append(f"{process.args!r} ignored SIGTERM:\n{self.output(process)}")
                else:
                    print(f"Killed a launcher with no ranks left:\n{self.output(process)}")
                send(process, signal.SIGKILL)
            if process.returncode in (-signal.SIGSEGV, -signal.SIGABRT, -signal.SIGBUS):
                problems.append(f"{process.args!r} crashed:\n{self.output(process)}")
        for log in self.path.rglob("*.log"):
            text = log.read_text(errors="replace")
            if any(mark in text for mark in ("Sanitizer:", "runtime error:", "internal error")):
                problems.append(f"{log}:\n{text}")
        if problems:
            raise AssertionError("\n".join(problems))


class Client:
    """fwictl with one access file."""

    def __init__(self, access: Path, programs: Path = BIN) -> None:
        self.access = access
        self.fwictl = programs / "fwictl"

    def ctl(self, *arguments: Word, status: int | None = 0, seconds: float = PATIENCE) -> Result:
        return run(self.fwictl, *arguments, "--access", self.access, status=status, seconds=seconds)

    def submit(self, job: Path, *pairs: str) -> str:
        return self.ctl("submit", job, *settings(*pairs)).stdout.strip()

    def status(self, job: str) -> dict[str, Any]:
        return dict(json.loads(self.ctl("status", job, "--json").stdout))

    def pools(self) -> list[dict[str, Any]]:
        return list(json.loads(self.ctl("pools", "--json").stdout))

    def logs(self, job: str) -> str:
        return self.ctl("logs", job).stdout

    def await_status(self, job: str, wanted: Callable[[dict[str, Any]], bool]) -> dict[str, Any]:
        def probe() -> dict[str, Any] | None:
            status = self.status(job)
            if wanted(status):
                return status
            assert not status["finished"], f"the job ended first: {status}"
            return None

        return until(probe, f"job {job}")

    def finish(self, job: str, seconds: float = PATIENCE) -> Path:
        """Waits for the job to succeed, and returns the folder of its results."""
        self.ctl("wait", job, seconds=seconds)
        out = scratch()
        self.ctl("fetch", job, "-o", out)
        return out

    def credentials(self) -> dict[str, str]:
        return tomllib.loads(self.access.read_text())


class Server(Client):
    """A fwid, and its admin's fwictl."""

    def __init__(
        self, box: Sandbox, config: str = "", state: Path | None = None, programs: Path = BIN
    ) -> None:
        self.box = box
        self.programs = programs
        self.state = state or box.path / f"state-{len(box.logs) + 1}"
        self.worker_access = self.state / "worker-access.toml"
        self.config = box.path / f"{self.state.name}.toml"
        self.config.write_text(config)
        super().__init__(self.state / "access.toml")
        self.start()

    def start(self) -> None:
        self.process = self.box.start(
            self.programs / "fwid", "--state", self.state, "--config", self.config
        )

        def serving() -> bool:
            output = self.box.output(self.process)
            assert self.process.poll() is None, f"fwid ended:\n{output}"
            return "is serving" in output

        until(serving, "fwid to start")

    def kill(self) -> None:
        """SIGKILL, for fwid alone."""
        self.process.kill()
        self.process.wait()

    def stop(self) -> None:
        self.process.terminate()
        assert self.process.wait(PATIENCE) == 0, self.box.output(self.process)

    def pool(
        self, *flags: Word, ranks: int = 1, prefix: Sequence[Word] = (), programs: Path = BIN
    ) -> Process:
        launcher: list[Word] = ["mpirun", "-n", ranks] if ranks > 1 else []
        worker: list[Word] = [programs / "fwi-worker", "--access", self.worker_access, *flags]
        return self.box.start(*prefix, *launcher, *worker, environment=MPI_SETTINGS)

    def await_pools(self, count: int) -> None:
        until(lambda: len(self.pools()) == count, f"{count} pools")

    def client(self, name: str, role: str = "user") -> Client:
        access = scratch() / "access.toml"
        self.ctl("token", "issue", name, "--role", role, "-o", access)
        return Client(access)


class ServiceTest(unittest.TestCase):
    def setUp(self) -> None:
        self.box = Sandbox()
        self.path = self.box.path
        self.addCleanup(self.box.close)

    def server(self, config: str = "", state: Path | None = None) -> Server:
        return Server(self.box, config, state)

    def assert_same_results(self, out: Path, expected: Path) -> None:
        """Every file but the summary, which has times in it, and what is made from that."""
        names = [
            path.relative_to(expected)
            for path in expected.rglob("*")
            if path.suffix in (".h5", ".sgy", ".csv", ".txt")
            and not str(path.relative_to(expected)).startswith(".")
        ]
        self.assertTrue(names)
        for name in names:
            same = (out / name).read_bytes() == (expected / name).read_bytes()
            self.assertTrue(same, f"{out / name} differs from {expected / name}")


def skip(reason: str) -> None:
    print(f"Skipped: {reason}")
    sys.exit(SKIPPED)


def main(namespaces: Sequence[str] = ()) -> None:
    """Runs the file's tests, inside new namespaces (flags of unshare) if any are named."""
    if namespaces and not os.environ.get("FWI_UNSHARED"):
        unshare = ["unshare", "--map-root-user", *namespaces]
        if run(*unshare, "true", status=None).returncode != 0:
            skip("this machine does not allow new namespaces")
        os.environ["FWI_UNSHARED"] = "1"
        os.execvp("unshare", [*unshare, sys.executable, *sys.argv])
    os.environ.pop("FWI_ACCESS", None)
    os.environ["XDG_STATE_HOME"] = str(scratch())
    os.environ["PATH"] += ":/usr/sbin:/sbin"
    os.environ.setdefault("LSAN_OPTIONS", f"suppressions={Path(__file__).parent}/leaks.txt")
    unittest.main(verbosity=2)
