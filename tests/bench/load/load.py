"""What fwid costs: idle, under many pools and watchers, over many jobs, and at field size.

usage: FWI_BUILD=build /usr/bin/python3 tests/bench/load/load.py [idle] [crowd] [jobs] [field]

fwid is real. The crowd's pools only pretend: each speaks the whole protocol over its own TLS
connection, sleeps in place of a shot, and reports a made-up gradient.
"""

import asyncio
import multiprocessing
import os
import statistics
import sys
import time
from pathlib import Path
from typing import Any

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "service"))

import grpc
import jobs
from harness import Sandbox, Server, until
from wire import MockPool, Wire, cells_of, encode_report, made_up_outputs, pool_info

POOLS, SHOTS, QUEUED, WATCHERS = 256, 2048, 100, 50
SHOT_SECONDS = 2.0
CHUNK = 2 << 20


class Gauge:
    """Reads a process's use of the machine."""

    def __init__(self, server: Server) -> None:
        self.folder = Path(f"/proc/{server.process.pid}")

    def field(self, name: str) -> int:
        lines = (self.folder / "status").read_text().splitlines()
        return next(int(line.split()[1]) for line in lines if line.startswith(name + ":"))

    def megabytes(self, name: str = "VmRSS") -> float:
        return self.field(name) * 1.024e-3

    def cpu_seconds(self) -> float:
        words = (self.folder / "stat").read_text().rpartition(")")[2].split()
        return (int(words[11]) + int(words[12])) / os.sysconf("SC_CLK_TCK")


def job_message(kind: str, shots: Path, shape: tuple[int, ...], spacing: float, hz: float) -> Any:
    return {
        "kind": kind,
        "model": {"vp": {"value": 2000}, "shape": shape, "spacing": [spacing], "sponge": 10},
        "data": {"observed": [f"server:{shots}"]},
        "source": {"ricker": hz},
    }


def open_server(box: Sandbox) -> Server:
    return Server(box, f'data_roots = ["{box.path.parent}"]')


def idle(box: Sandbox) -> None:
    server = open_server(box)
    server.pool()
    server.finish(server.submit(jobs.invert()))
    gauge, seconds = Gauge(server), 60
    before = gauge.cpu_seconds()
    time.sleep(seconds)
    share = (gauge.cpu_seconds() - before) / seconds
    print(
        f"idle with one pool: {share:.2%} of a core, {gauge.megabytes():.0f} MB, "
        f"{gauge.field('Threads')} threads"
    )


async def pretend_pool(access: Path, number: int) -> None:
    wire, info = Wire(access, module=grpc.aio), pool_info(f"pool-{number}")

    async def beat() -> None:
        while True:
            await wire.call("Heartbeat", pool=info)

    async def work() -> None:
        lease = (await wire.call("Acquire", pool=info)).lease
        for array in lease.arrays:
            await wire.call("ReadArray", lease=lease.id, sha256=array.sha256)
        for shot in lease.shots:
            await wire.call("ReadShot", lease=lease.id, shot=shot)
            await asyncio.sleep(SHOT_SECONDS)
        if lease.shots:
            seconds = SHOT_SECONDS * len(lease.shots)
            data = encode_report(made_up_outputs(lease.shots), cells_of(lease), seconds)
            await wire.call("Report", lease=lease.id, last=True, size=len(data), data=data)

    async with asyncio.TaskGroup() as tasks:
        tasks.create_task(beat())
        while True:
            try:
                await work()
            except grpc.RpcError as error:
                if error.code() != grpc.StatusCode.ABORTED:
                    raise


async def watcher(access: Path, number: int) -> None:
    """Half follow one job as `fwictl wait` does, half the table as `fwictl status --watch`."""
    wire, revision = Wire(access, module=grpc.aio), 0
    while True:
        if number % 2:
            await wire.call("ListJobs", finished=20)
            await asyncio.sleep(1)
        else:
            fields = {"id": str(number + 1), "revision": revision, "wait_seconds": 1}
            status = await wire.call("GetJob", **fields)
            revision = status.revision
            await asyncio.sleep(1 if status.HasField("finished") else 0)


def be_the_crowd(state: Path) -> None:
    async def everybody() -> None:
        pools = [pretend_pool(state / "worker-access.toml", n) for n in range(POOLS)]
        await asyncio.gather(*pools, *(watcher(state / "access.toml", n) for n in range(WATCHERS)))

    asyncio.run(everybody())


def percentiles(seconds: list[float]) -> str:
    cuts = statistics.quantiles(seconds, n=100, method="inclusive")
    return f"median {1e3 * cuts[49]:.1f} ms, 99th {1e3 * cuts[98]:.1f} ms, of {len(seconds)}"


def crowd(box: Sandbox) -> None:
    jobs.write_geometry(box.path / "many.csv", SHOTS, receivers=2)
    shots = jobs.reference(jobs.simulate(), f"survey.geometry={box.path}/many.csv") / "shots.sgy"
    server = open_server(box)
    wire, gauge = Wire(server.access), Gauge(server)
    for _ in range(QUEUED + 15):
        wire.call("Submit", job=job_message("gradient", shots, jobs.SHAPE, 20, 6))
    others = multiprocessing.get_context("spawn").Process(target=be_the_crowd, args=[server.state])
    others.start()
    try:
        until(lambda: len(wire.call("ListPools").pools) == POOLS, "all pools")
        one: list[float] = []
        table: list[float] = []
        threads, start, cpu = 0, time.monotonic(), gauge.cpu_seconds()
        while time.monotonic() < start + 60:
            for times, method, fields in (
                (one, "GetJob", {"id": "3"}),
                (table, "ListJobs", {"finished": 20}),
            ):
                asked = time.monotonic()
                wire.call(method, **fields)
                times.append(time.monotonic() - asked)
            threads = max(threads, gauge.field("Threads"))
            time.sleep(0.05)
        share = (gauge.cpu_seconds() - cpu) / (time.monotonic() - start)
        pools = wire.call("ListPools").pools
        queued = sum(job.state == "queued" for job in wire.call("ListJobs").jobs)
        assert others.is_alive() and len(pools) == POOLS and queued >= QUEUED
    finally:
        others.kill()
    print(f"crowd: {queued} jobs still queued, {sum(p.shots_done for p in pools)} shots reported")
    print(f"  status of one job: {percentiles(one)}\n  table of all jobs: {percentiles(table)}")
    print(f"  {threads} threads, {share:.0%} of a core, peak {gauge.megabytes('VmHWM'):.0f} MB")


def many_jobs(box: Sandbox) -> None:
    job = job_message("invert", jobs.folder() / "shots.sgy", jobs.SHAPE, 20, 6)
    job["stage"] = [{"iterations": 1, "shots_per_batch": 1}]
    server = open_server(box)
    server.pool()
    wire, gauge, sizes = Wire(server.access), Gauge(server), []
    for count in range(1, 4001):
        status = wire.call("Submit", job=job)
        while not status.HasField("finished"):
            status = wire.call("GetJob", id=status.id, revision=status.revision, wait_seconds=10)
        assert status.state == "done", status.reason
        if count % 250 == 0:
            sizes.append(f"{gauge.megabytes():.1f}")
    print(f"MB after each 250 of 4,000 small inversions: {' '.join(sizes)}")


def field(box: Sandbox) -> None:
    """9 x 16 x 4.5 km at 70 m. The survey is tiny, since fwid never sees in-place traces."""
    rows = [f"{n + 1},{200 + n},200,100,500,400,100" for n in range(16)]
    (box.path / "3d.csv").write_text("\n".join(["shot,sx,sy,sz,rx,ry,rz", *rows]))
    keys = ("model.vp=2100", "model.shape=[12,12,12]", "model.spacing=70", "source.ricker=1.8")
    survey = (f"survey.geometry={box.path}/3d.csv", "source.delay=0.8", "survey.duration=2")
    shots = jobs.reference(jobs.simulate(), *keys, *survey) / "shots.sgy"
    server = open_server(box)
    gauge, pool = Gauge(server), MockPool(server.worker_access)
    job = job_message("invert", shots, (129, 229, 65), 70, 1.8)
    job["stage"] = [{"preconditioner": "none"}]
    job["source"]["match_amplitude"] = False  # The pool names no capabilities.
    Wire(server.access).call("Submit", job=job)
    costs = []
    for shot in range(16):
        lease = pool.acquire()
        vp = next(array.sha256 for array in lease.arrays if array.name == "vp")
        before = gauge.cpu_seconds()
        for offset in range(0, 4 * cells_of(lease), CHUNK):
            pool.call("ReadArray", lease=lease.id, sha256=vp, offset=offset)
        data = encode_report(made_up_outputs([shot]), cells_of(lease))
        for offset in range(0, len(data), CHUNK):
            piece = {"offset": offset, "data": data[offset : offset + CHUNK]}
            pool.call("Report", lease=lease.id, last=True, size=len(data), **piece)
        time.sleep(0.3 if shot < 15 else 0)
        costs.append(gauge.cpu_seconds() - before)
    before = gauge.cpu_seconds()
    server.await_status("1", lambda status: status["checkpoint"] > 0)
    moved = (4 * cells_of(lease) + len(data)) / 1e6
    cost = statistics.median(costs)
    print(f"field: {cells_of(lease)} cells; a lease moves {moved:.0f} MB for {cost:.2f} CPU-s")
    print(
        f"  {moved / cost:.0f} MB per CPU-s; one step and checkpoint: "
        f"{gauge.cpu_seconds() - before:.1f} CPU-s; peak {gauge.megabytes('VmHWM'):.0f} MB"
    )


def main() -> None:
    parts = {"idle": idle, "crowd": crowd, "jobs": many_jobs, "field": field}
    for name in sys.argv[1:] or parts:
        box = Sandbox()
        try:
            parts[name](box)
        finally:
            box.close()


if __name__ == "__main__":
    main()
