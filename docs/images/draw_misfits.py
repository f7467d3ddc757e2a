#!/usr/bin/env python3
"""Draws the two pictures of misfits.md from `compare` jobs. Needs numpy, segyio and matplotlib.

usage: docs/images/draw_misfits.py BUILD/bin/fwictl
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import segyio
from numpy.typing import NDArray

Array = NDArray[np.float64]

HERE = Path(__file__).resolve().parent
DT = 0.01
SPACING = 25
TIMES = DT * np.arange(240)


def ricker(times: Array) -> Array:
    a = (np.pi * 5 * times) ** 2
    return np.asarray((1 - 2 * a) * np.exp(-a))


def write_shots(path: Path, shots: Array) -> None:
    """`shots` is indexed by shot, receiver and sample."""
    spec = segyio.spec()
    spec.format, spec.samples, spec.tracecount = 5, 1000 * TIMES, shots[..., 0].size
    with segyio.create(str(path), spec) as file:
        for index, (shot, receiver) in enumerate(np.ndindex(shots.shape[:2])):
            file.header[index] = {
                segyio.su.fldr: shot + 1,
                segyio.su.gx: SPACING * (receiver + 1),
                segyio.su.ns: len(TIMES),
                segyio.su.dt: round(DT * 1e6),
            }
            file.trace[index] = shots[shot, receiver].astype(np.float32)


def compare(synthetic: Array, observed: Array, misfit: str) -> tuple[Array, Array]:
    """Returns the misfit of each shot, and the adjoint source."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_shots(folder / "f.sgy", synthetic)
        write_shots(folder / "g.sgy", observed)
        (folder / "job.toml").write_text(
            'kind = "compare"\n[data]\nobserved = "g.sgy"\nsynthetic = "f.sgy"\n'
            f"[[stage]]\nmisfit = {{ {misfit} }}\n"
        )
        command = [sys.argv[1], "run", f"{name}/job.toml", "-o", f"{name}/out", "--ranks", "1"]
        subprocess.run(command, check=True)
        shots = json.loads((folder / "out/summary.json").read_text())["shot_misfits"]
        with segyio.open(f"{name}/out/adjoint.sgy", ignore_geometry=True) as file:
            return np.array([shot["misfit"] for shot in shots]), file.trace.raw[:]


def draw_basins() -> None:
    delays = np.linspace(-0.6, 0.6, 121)
    synthetic = ricker(TIMES - 1.2 - delays[:, None, None])
    observed = np.broadcast_to(ricker(TIMES - 1.2), synthetic.shape)
    panels = {
        "l2": {"": ""},
        "gsot": {f"tau = {tau} s": f", tau = {tau}" for tau in (0.3, 0.6, 1.2)},
        "w2": {rule: f', normalization = "{rule}"' for rule in ("linear", "split", "exp")},
        "kr": {"default bound": "", "bound = 1000 m": ", bound = 1000, iterations = 500"},
    }
    figure, axes = plt.subplots(1, 4, figsize=(11, 3), sharey=True, layout="constrained")
    for axis, (kind, curves) in zip(axes, panels.items(), strict=True):
        for label, keys in curves.items():
            values, _ = compare(synthetic, observed, f'type = "{kind}"{keys}')
            axis.plot(delays, values / values.max(), label=label)
        axis.set(title=kind, xlabel="time shift (s)", ylim=(0, 1.4), yticks=[0, 0.5, 1])
        if len(curves) > 1:
            axis.legend(fontsize=8, frameon=False, loc="upper center")
    axes[0].set_ylabel("misfit / its maximum")
    figure.savefig(HERE / "misfit-basins.png", dpi=80)


def draw_adjoint_sources() -> None:
    offsets = SPACING * np.arange(1, 101)[None, :, None]

    def gather(velocity: float) -> Array:
        direct = ricker(TIMES - 0.3 - offsets / velocity)
        return direct - 0.6 * ricker(TIMES - 0.3 - np.hypot(offsets, 2000) / velocity)

    synthetic, observed = gather(1800), gather(2000)
    panels = {"observed": observed[0], "synthetic": synthetic[0]}
    for kind in ("l2", "gsot", "gsot-gather", "w2", "w2-global", "kr"):
        panels[kind] = compare(synthetic, observed, f'type = "{kind}", tau = 0.6')[1]
    figure, axes = plt.subplots(2, 4, figsize=(11, 6), sharex=True, sharey=True, layout="tight")
    for axis, (title, panel) in zip(axes.flat, panels.items(), strict=True):
        peak = np.abs(panel).max()
        extent = (0, offsets.max() / 1000, TIMES[-1], 0)
        axis.imshow(panel.T, cmap="RdBu_r", vmin=-peak, vmax=peak, aspect="auto", extent=extent)
        axis.set(title=title, xlabel="offset (km)", ylabel="time (s)")
        axis.label_outer()
    figure.savefig(HERE / "misfit-adjoint-sources.png", dpi=70)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    draw_basins()
    draw_adjoint_sources()
