"""What a whole gradient costs in simulations, and what a second core gains, from whole jobs.

usage: FWI_BUILD=build /usr/bin/python3 tests/bench/wave/job_costs.py [PROBLEM]
"""

import dataclasses
import json
import sys
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "service"))

from harness import fwictl, scratch, settings
from problems import PROBLEMS, write_job

GRADIENT = ("kind=gradient", "stage.band=[2,10]", "stage.misfit.type=gsot", "stage.misfit.tau=0.3")


def timed(job: Path, *pairs: str, ranks: int = 1, threads: int = 1) -> tuple[float, Path]:
    out = scratch()
    start = time.perf_counter()
    cores = ("--ranks", ranks, "--threads", threads)
    fwictl("run", job, "-o", out, *cores, *settings(*pairs), seconds=3600)
    return time.perf_counter() - start, out


def main() -> None:
    name = sys.argv[1] if len(sys.argv) > 1 else "3d-visco-vti"
    if name not in PROBLEMS:
        sys.exit(f"{__doc__}\nThe problems are: {', '.join(PROBLEMS)}.")
    problem = PROBLEMS[name]
    job = write_job(problem, scratch())
    twice = write_job(dataclasses.replace(problem, shots=2 * problem.shots), scratch())

    one_core, made = timed(job)
    figures = {
        "two threads": one_core / timed(job, threads=2)[0],
        "two ranks": 2 * one_core / timed(twice, ranks=2)[0],
    }
    # The wavelet is late, so that there is a residual.
    inputs = (f"data.observed={made}/shots.sgy", "source.delay=0.35", "solver.memory_gb=8")
    for storage in ("snapshots", "checkpoints"):
        figures[storage] = timed(job, *GRADIENT, *inputs, f"solver.storage={storage}")[0] / one_core
    print(
        json.dumps({"seconds": round(one_core, 1)} | {k: round(v, 2) for k, v in figures.items()})
    )


if __name__ == "__main__":
    main()
