"""A tiny 3D inversion with batches, a well and a true model, so that it has every picture."""

import functools
from pathlib import Path

import numpy as np
from harness import scratch
from jobs import reference

SHAPE = (21, 17, 13)
MODEL = f"""
[model]
vp = "start.f32"
shape = {list(SHAPE)}
spacing = 40.0
origin = [1000.0, 0.0, 0.0]
sponge = 6
vp_bounds = [1900.0, 2600.0]

[source]
ricker = 4.0
delay = 0.25
"""
INVERSION = """
[data]
observed = "shots.sgy"

[qc]
true_vp = "true.f32"
well = [{ x = 1400.0, y = 320.0, log = "well.csv" }]

[[stage]]
misfit = { type = "l2" }
iterations = 2
shots_per_batch = 2
iterations_per_batch = 1
"""


@functools.cache
def invert() -> Path:
    folder = scratch()
    x, y, z = np.meshgrid(*(40.0 * np.arange(n) for n in SHAPE), indexing="ij")
    start = 2000 + 0.3 * z
    true = start + 250 * np.exp(-((x - 400) ** 2 + (y - 320) ** 2 + (z - 240) ** 2) / 140**2)
    start.astype("<f4").tofile(folder / "start.f32")
    true.astype("<f4").tofile(folder / "true.f32")
    log = [f"{40 * node},{vp:.0f}" for node, vp in enumerate(true[10, 8])]
    (folder / "well.csv").write_text("\n".join(["depth,vp", *log[2:], ""]))
    rows = [
        f"{shot + 1},{sx},{sy},80,{rx},{ry},420"
        for shot, (sx, sy) in enumerate([(1200, 160), (1600, 200), (1400, 480)])
        for ry in (120, 320, 520)
        for rx in range(1040, 1761, 40)
    ]
    (folder / "geometry.csv").write_text("\n".join(["shot,sx,sy,sz,rx,ry,rz", *rows, ""]))
    survey = '[survey]\ngeometry = "geometry.csv"\nduration = 0.8\ndt = 0.008\n'
    (folder / "simulate.toml").write_text(f'kind = "simulate"\n{MODEL}{survey}')
    made = reference(folder / "simulate.toml", "model.vp=true.f32")
    (folder / "shots.sgy").write_bytes((made / "shots.sgy").read_bytes())
    (folder / "invert.toml").write_text(f'name = "volume"\n{MODEL}{INVERSION}')
    return folder / "invert.toml"
