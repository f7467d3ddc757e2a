#!/usr/bin/env python3
"""Times whole `simulate` jobs beside Devito, on one core, and prints the medians.

Needs `pip install devito`. Both get the same model with a 20-cell sponge and the same record
length. Ours is all of `fwictl run`, from start-up to the SEG-Y file. The peer's is its time loop
alone, at its best block size and 90% of the stability limit; every step costs it the same, so it
runs a few and the time is scaled. FWI_SIMD=avx2 caps our kernels and leaves the peer's alone.
"""

import argparse
import itertools
import math
import os
import shutil
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from devito_peer import DevitoPeer

SPONGE = 20
SPACING = 25.0
# Each parameter rises from the first value at the top to the second at the far bottom corner.
ACOUSTIC = {"vp": (1500.0, 3500.0), "rho": (1000.0, 2400.0)}
VISCO_VTI = ACOUSTIC | {"epsilon": (0.05, 0.15), "delta": (0.01, 0.05), "qp": (100.0, 300.0)}


@dataclass(frozen=True)
class Problem:
    shape: tuple[int, ...]  # Sponge included; the top is a free surface.
    visco_vti: bool
    shots: int
    duration: float

    @property
    def model_shape(self) -> tuple[int, ...]:
        return (*(n - 2 * SPONGE for n in self.shape[:-1]), self.shape[-1] - SPONGE)

    @property
    def peer_steps(self) -> int:
        """Of the whole job."""
        stiffness = 1 + 2 * VISCO_VTI["epsilon"][1] if self.visco_vti else 1
        norm = 7 / 6 * math.sqrt(stiffness * (len(self.shape) - 1) + 1)
        return self.shots * math.ceil(self.duration * norm * ACOUSTIC["vp"][1] / (0.9 * SPACING))


PROBLEMS = {
    "3d-visco-vti": Problem((240, 160, 112), True, 1, 3.0),
    "3d-acoustic": Problem((240, 160, 112), False, 1, 3.0),
    "2d-visco-vti": Problem((736, 176), True, 12, 8.0),
    "2d-acoustic": Problem((736, 176), False, 12, 8.0),
}


def write_geometry(problem: Problem, path: Path) -> None:
    """Shots along the middle, and receivers over the whole surface so that nothing is cropped."""
    three_d = len(problem.shape) == 3
    length = (problem.model_shape[0] - 1) * SPACING
    width = (problem.model_shape[1] - 1) * SPACING if three_d else 0
    along_x = np.arange(10, length, 100 if three_d else 50)
    along_y = np.arange(10, width, 100) if three_d else np.zeros(1)
    with path.open("w") as file:
        print("shot,sx,sy,sz,rx,ry,rz", file=file)
        for shot, x, y in itertools.product(range(problem.shots), along_x, along_y):
            source = (shot + 0.5) / problem.shots * length
            print(shot + 1, source, width / 2, 30, x, y, 40, sep=",", file=file)


def write_job(problem: Problem, folder: Path) -> Path:
    shape = problem.model_shape
    ramp = 0.9 * np.linspace(0, 1, shape[-1]) + 0.1 * np.linspace(0, 1, math.prod(shape)).reshape(
        shape
    )
    lines = ['kind = "simulate"', "[model]", f"shape = {list(shape)}", f"spacing = {SPACING}"]
    for name, (low, high) in (VISCO_VTI if problem.visco_vti else ACOUSTIC).items():
        (low + (high - low) * ramp).astype("<f4").tofile(folder / f"{name}.f32")
        lines.append(f'{name} = "{name}.f32"')
    lines += [f"sponge = {SPONGE}", "[source]", "ricker = 4.0", "delay = 0.3", "[survey]"]
    lines += ['geometry = "geometry.csv"', f"duration = {problem.duration}", "dt = 0.008"]
    write_geometry(problem, folder / "geometry.csv")
    job = folder / "job.toml"
    job.write_text("\n".join(lines) + "\n")
    return job


def cpu_seconds() -> float:
    """Of this process and of the children that have ended."""
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def time_job(fwictl: Path, job: Path, clock: Callable[[], float]) -> float:
    out = job.parent / "out"
    command = [str(fwictl), "run", str(job), "-o", str(out), "--ranks", "1", "--threads", "1"]
    start = clock()
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    seconds = clock() - start
    if result.returncode != 0:
        raise SystemExit(f"fwictl failed:\n{result.stderr}")
    shutil.rmtree(out)  # Or the next run would resume a finished job.
    return seconds


def compare(name: str, fwictl: Path, repeats: int, clock: Callable[[], float]) -> None:
    problem = PROBLEMS[name]
    cells = math.prod(problem.shape)
    peer = DevitoPeer(problem.shape, problem.visco_vti, clock)
    ours = []
    theirs = []
    with tempfile.TemporaryDirectory() as folder:
        job = write_job(problem, Path(folder))
        for _ in range(repeats):
            ours.append(time_job(fwictl, job, clock))
            theirs.append(problem.peer_steps * peer.seconds_for_step(math.ceil(1.5e8 / cells)))
    our_median = statistics.median(ours)
    their_median = statistics.median(theirs)
    rate = cells * problem.peer_steps / their_median / 1e6
    print(
        f"| {name} | {our_median:.1f} | {their_median:.1f} | {rate:.0f} "
        f"| {their_median / our_median:.1f} |",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("build", type=Path, help="the build folder, which holds bin/fwictl")
    parser.add_argument("--problem", choices=PROBLEMS, action="append", help="default: all")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--cpu-time", action="store_true", help="for a machine that is not idle")
    arguments = parser.parse_args()

    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    clock = cpu_seconds if arguments.cpu_time else time.perf_counter
    print("| problem | otfwi, s | Devito, s | Devito, Mcells/s | ratio |\n|---|---|---|---|---|")
    for name in arguments.problem or PROBLEMS:
        compare(name, arguments.build.resolve() / "bin" / "fwictl", arguments.repeats, clock)


if __name__ == "__main__":
    main()
