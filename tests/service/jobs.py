"""Tiny jobs of every kind on one survey, each made once for a test process."""

import functools
from pathlib import Path

import numpy as np
from harness import fwictl, scratch, settings

SHAPE = (41, 25)
SHOTS = 6
RECEIVERS = 19
SAMPLES = 126
ITERATIONS = 7


def _model(vp: str) -> str:
    return f"""
[model]
vp = "{vp}"
shape = {list(SHAPE)}
spacing = 20.0
sponge = 10
fixed_above = 10.0
vp_bounds = [1700.0, 2600.0]

[source]
ricker = 6.0
delay = 0.2
"""


def _write(folder: Path, name: str, text: str) -> Path:
    (folder / name).write_text(text)
    return folder / name


def write_geometry(path: Path, shots: int, receivers: int = RECEIVERS) -> None:
    """Sources near the top, receivers near the bottom. Record numbers start at 101."""
    rows = [
        f"{101 + shot},{sx:.2f},50,{rx:.2f},430"
        for shot, sx in enumerate(np.linspace(90, 710, shots))
        for rx in np.linspace(40, 760, receivers)
    ]
    path.write_text("\n".join(["shot,sx,sz,rx,rz", *rows, ""]))


@functools.cache
def simulate() -> Path:
    folder = scratch()
    x, z = np.meshgrid(*(20.0 * np.arange(n) for n in SHAPE), indexing="ij")
    bump = 250 * np.exp(-((x - 400) ** 2 + (z - 240) ** 2) / 100**2)
    (2000 + bump).astype("<f4").tofile(folder / "true.f32")
    np.full(SHAPE, 2000, "<f4").tofile(folder / "start.f32")
    write_geometry(folder / "geometry.csv", SHOTS)
    survey = '[survey]\ngeometry = "geometry.csv"\nduration = 0.75\ndt = 0.006\n'
    return _write(folder, "simulate.toml", f'kind = "simulate"\n{_model("true.f32")}{survey}')


@functools.cache
def folder() -> Path:
    """Holds start.f32, true.f32, and shots.sgy from the true model."""
    home = simulate().parent
    (home / "shots.sgy").write_bytes((reference(simulate()) / "shots.sgy").read_bytes())
    return home


@functools.cache
def gradient() -> Path:
    text = f'kind = "gradient"\n{_model("start.f32")}[data]\nobserved = "shots.sgy"\n'
    return _write(folder(), "gradient.toml", text)


@functools.cache
def compare() -> Path:
    synthetic = reference(simulate(), "model.vp=2000") / "shots.sgy"
    text = f'kind = "compare"\n[data]\nobserved = "shots.sgy"\nsynthetic = "{synthetic}"\n'
    return _write(folder(), "compare.toml", text)


@functools.cache
def invert() -> Path:
    """Two misfits, a band and random batches, so that a checkpoint has much to get right."""
    stages = """
[[stage]]
misfit = { type = "gsot", tau = 0.1 }
iterations = 4
band = [2.0, 9.0]
shots_per_batch = 4
iterations_per_batch = 2

[[stage]]
misfit = { type = "l2" }
iterations = 3
shots_per_batch = 0
"""
    return _write(
        folder(), "invert.toml", f'{_model("start.f32")}[data]\nobserved = "shots.sgy"\n{stages}'
    )


def longer(iterations: int) -> tuple[str, ...]:
    """Settings that give each of the two stages of invert() this many iterations."""
    return (f"stage.iterations={iterations}", "stage.shots_per_batch=4", "stage.stop_at_step=0")


# Of invert(): under Sandbox.brake it takes minutes.
LONGER = longer(25)

# Settings that make each shot of simulate() take far longer than any test waits.
ENDLESS = ("model.vp=2000", "model.shape=[1500,1500]", "survey.duration=150")


@functools.cache
def reference(job: Path, *pairs: str) -> Path:
    """The results of an undisturbed run on one rank."""
    out = scratch()
    fwictl("run", job, "-o", out, "--ranks", 1, *settings(*pairs), seconds=1500)
    return out
