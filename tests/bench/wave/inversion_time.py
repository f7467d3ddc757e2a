#!/usr/bin/env python3
"""Times two whole inversions on one core, with the first release and with this build in turn.

Both run the job files of docs/examples without their `sponge` keys. The first release keeps the
grids that it had. This build's are 1.5 times as wide, which is the ratio of the points a wavelength
that the two orders need; their depth steps fill a column's last cache line. Times are the CPU time
of all of `fwictl run`, and errors are those of docs/validation.md.
"""

import argparse
import os
import re
import sys
from dataclasses import dataclass
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "science"))

import marmousi2
import valhall
from lab import DOCS, Lab, Truth, read_vp

Spacing = list[float]


@dataclass(frozen=True)
class Case:
    # For each stage of the job file that sets a spacing.
    released: tuple[Spacing, ...]
    current: tuple[Spacing, ...]


CASES = {
    "valhall3d": Case(([90], [70, 70, 52]), ([135, 135, 90], [105, 105, 90])),
    "marmousi2": Case(([50], [40, 35]), ([75, 70], [60, 53.1])),
}


def job_text(name: str, spacings: tuple[Spacing, ...]) -> str:
    text = re.sub(r"(?m)^sponge = .*\n", "", (DOCS / "examples" / f"{name}.toml").read_text())
    model, stages = text.split("[[stage]]", 1)
    left = iter(spacings)
    stages = re.sub(r"(?m)^spacing = .*", lambda _: f"spacing = {next(left)}", stages)
    return f"{model}[[stage]]{stages}"


def prepare(name: str, lab: Lab) -> Truth:
    if name == "marmousi2":
        return marmousi2.prepare(lab, "linear")
    lab.example(name)
    return Truth(read_vp(lab.folder / "true.h5"), read_vp(lab.folder / "start.h5"), valhall.SCORED)


def children_seconds() -> float:
    times = os.times()
    return times.children_user + times.children_system


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("build", type=Path, help="the build folder, which holds bin/fwictl")
    parser.add_argument("released", type=Path, help="the same for commit e93a78f")
    parser.add_argument("data", type=Path, help="DATA of docs/validation.md")
    parser.add_argument("out", type=Path, help="a new folder for the jobs and their results")
    parser.add_argument("--only", choices=CASES, action="append", help="default: both")
    parser.add_argument("--seed", type=int, action="append", help="default: the job's own")
    arguments = parser.parse_args()

    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    print("| job | seed | build | CPU time, s | model error |\n|---|---|---|---|---|")
    for name in arguments.only or CASES:
        folder = arguments.out.resolve() / name
        folder.mkdir(parents=True, exist_ok=True)
        current, released = (
            Lab(build.resolve() / "bin" / "fwictl", arguments.data.resolve(), folder, ranks=1)
            for build in (arguments.build, arguments.released)
        )
        truth = prepare(name, current)
        sides = {"released": (released, CASES[name].released)}
        sides["current"] = (current, CASES[name].current)
        for seed in arguments.seed or [None]:
            for side, (lab, spacings) in sides.items():
                settings = [] if seed is None else [f"seed={seed}"]
                start = children_seconds()
                run = lab.run_text(job_text(name, spacings), f"{side}-{seed}", *settings)
                seconds = children_seconds() - start
                error = truth.score(run.vp)
                print(
                    f"| {name} | {seed or ''} | {side} | {seconds:.0f} | {error:.3f} |", flush=True
                )


if __name__ == "__main__":
    main()
