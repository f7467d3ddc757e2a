"""The time and memory of one shot's gradient at Valhall's size, on one core.

usage: FWI_BUILD=build /usr/bin/python3 tests/bench/wave/field_shot.py [70] [50]

9 x 16 x 4.5 km, 8 s, 50,824 receivers, visco-VTI: at 70 m to 5 Hz, and at 50 m to 7 Hz.
"""

import json
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "service"))

import numpy as np
from harness import Sandbox, Server, peak_gigabytes, predicted_gigabytes

RECEIVERS = 50_824
# For each spacing: the top of the band, and the memory budget in GB.
CASES = {"70": (5.0, 3.0), "50": (7.0, 8.0)}
JOB = """
kind = "gradient"

[model]
vp = "start.npy"
spacing = 70.0
epsilon = "epsilon.npy"
delta = "delta.npy"
rho = "gardner"
qp = 200.0
water_qp = 1000.0
sea_floor = 70.0

[data]
observed = "shots.sgy"

[source]
ricker = 3.5

[[stage]]
misfit = { type = "gsot", tau = 0.35 }
offsets = [350.0, inf]

[survey]
duration = 8.0
dt = 0.016
sources = { first = [4500.0, 8000.0, 69.0] }
"""


def write_job(folder: Path) -> Path:
    """The start is 1D, 4% too fast and without the gas, so most traces have work for GSOT."""
    x, y, z = np.meshgrid(*(70.0 * np.arange(n) for n in (130, 230, 65)), indexing="ij")
    gas = np.exp(-(((x - 4500) / 1200) ** 2 + ((y - 9000) / 2000) ** 2 + ((z - 1200) / 400) ** 2))
    epsilon = 0.15 * np.clip((z - 200) / 2200, 0, 1)
    for name, values in (
        ("start", np.where(z < 70, 1500, 1700 + 0.45 * z)),
        ("true", np.where(z < 70, 1500, 1680 + 0.42 * z - 400 * gas)),
        ("epsilon", epsilon),
        ("delta", 0.4 * epsilon),
    ):
        np.save(folder / name, values.astype(np.float32))
    lines = []
    for line, first in enumerate(range(0, RECEIVERS, 315)):
        count = min(315, RECEIVERS - first)
        at = 450 + 50 * line
        ends = f"first = [{at}, 150, 6], last = [{at}, {100 + 50 * count}, 6]"
        lines.append(f"{{ {ends}, count = {count} }}")
    job = folder / "job.toml"
    job.write_text(f"{JOB}receivers = [{', '.join(lines)}]\n")
    return job


def on_a_new_pool(server: Server, job: Path, *pairs: str) -> tuple[Path, float]:
    """The results, and the pool's peak memory."""
    pool = server.pool("--threads", 1)
    out = server.finish(server.submit(job, *pairs), seconds=7200)
    peak = peak_gigabytes(pool)
    pool.terminate()
    pool.wait()
    return out, peak


def main() -> None:
    if not set(sys.argv[1:]) <= set(CASES):
        sys.exit(__doc__)
    box = Sandbox()
    job = write_job(box.path)
    server = Server(box)
    made, _ = on_a_new_pool(server, job, "kind=simulate", "model.vp=true.npy")
    (made / "shots.sgy").rename(box.path / "shots.sgy")
    print("| spacing | misfit | s in all | propagation | filters and misfit | GB | predicted |")
    print("|---" * 7 + "|")
    for spacing in sys.argv[1:] or CASES:
        top, budget = CASES[spacing]
        stage = (f"stage.spacing={spacing}", f"stage.band=[2.5,{top}]")
        for misfit in ("gsot", "l2"):
            pairs = (*stage, f"solver.memory_gb={budget}", f"stage.misfit.type={misfit}")
            out, peak = on_a_new_pool(server, job, *pairs)
            summary = json.loads((out / "summary.json").read_text())
            timing = summary["timing"]
            print(
                f"| {spacing} m | {misfit} | {summary['wall_seconds']:.0f} "
                f"| {timing['propagation']:.0f} | {timing['misfit']:.1f} "
                f"| {peak:.2f} | {predicted_gigabytes(job, *pairs):.2f} |",
                flush=True,
            )
    box.close()


if __name__ == "__main__":
    main()
