#!/usr/bin/env python3
"""The cost of a whole Marmousi II gradient at 25 m with each misfit, as a multiple of l2's.

    tests/bench/misfit/gradient_cost.py BUILD/bin/fwictl DATA

DATA holds shots.sgy, wavelet.txt and start_smooth_851x176_20m.f32. Each figure is the least CPU
time of `fwictl run` and everything that it starts, on one rank and one thread. The misfits take
turns, so that a busy spell of the machine does not fall on one of them.
"""

import argparse
import resource
import subprocess
import tempfile
from pathlib import Path

MISFITS = ["l2", "w2", "gsot", "kr", "w2-global", "gsot-gather"]

JOB = """
kind = "gradient"

[model]
vp = "{data}/start_smooth_851x176_20m.f32"
shape = [851, 176]
spacing = 20.0

[data]
observed = "{data}/shots.sgy"

[source]
file = "{data}/wavelet.txt"

[[stage]]
band = [2.5, 7.0]
spacing = 25.0
"""


def children_cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def gradient_cpu_seconds(fwictl: Path, data: Path, misfit: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        job = Path(folder, "job.toml")
        job.write_text(JOB.format(data=data.resolve()) + f'misfit = {{ type = "{misfit}" }}\n')
        command = [str(fwictl), "run", str(job), "-o", f"{folder}/out"]
        before = children_cpu_seconds()
        run = subprocess.run(
            [*command, "--ranks", "1", "--threads", "1"],
            capture_output=True,
            text=True,
            check=False,
        )
        if run.returncode != 0:
            raise SystemExit(f"The gradient with {misfit} failed:\n{run.stderr}")
        return children_cpu_seconds() - before


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("fwictl", type=Path)
    parser.add_argument("data", type=Path)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--misfits", nargs="+", choices=MISFITS[1:], default=MISFITS[1:])
    arguments = parser.parse_args()

    seconds: dict[str, list[float]] = {misfit: [] for misfit in ["l2", *arguments.misfits]}
    for _ in range(arguments.repeats):
        for misfit, runs in seconds.items():
            runs.append(gradient_cpu_seconds(arguments.fwictl, arguments.data, misfit))

    print(f"{'misfit':12} {'CPU s':>7} {'x l2':>6}  all runs")
    for misfit, runs in seconds.items():
        every = " ".join(f"{run:.1f}" for run in runs)
        print(f"{misfit:12} {min(runs):7.1f} {min(runs) / min(seconds['l2']):6.2f}  {every}")


if __name__ == "__main__":
    main()
