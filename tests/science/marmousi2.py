"""Inverts Marmousi II through the service and scores the models.

usage: marmousi2.py FWICTL DATA OUT [CASE...]

DATA holds shots.sgy, wavelet.txt and {true,start_smooth,start_linear}_851x176_20m.f32. The score
is the mean of |vp - true| / true from the sea floor to 2.5 km, over that of the start.
"""

import json
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
from numpy.typing import NDArray

EXAMPLES = Path(__file__).resolve().parents[2] / "docs/examples"
SHAPE = (851, 176)
SCORED = np.s_[:, 23:126]
# For each case: its start, its job and what is changed in it.
CASES = {
    "smooth": ("smooth", "marmousi2-smooth.toml", []),
    "linear": ("linear", "marmousi2.toml", []),
    "linear-l2": ("linear", "marmousi2.toml", ["stage.misfit.type=l2"]),
    "spoilt": ("linear", "marmousi2.toml", ["source.estimate=true"]),
}


def model_path(data: Path, name: str) -> Path:
    return data / f"{name}_851x176_20m.f32"


def error(vp: NDArray[np.float32], data: Path) -> float:
    true = np.fromfile(model_path(data, "true"), "<f4").reshape(SHAPE)
    return float(np.mean(np.abs(vp.reshape(SHAPE) / true - 1)[SCORED]))


def spoil(fwictl: str, shots: Path, out: Path) -> Path:
    """Times 1e6, with white noise 10 dB below each trace, 40 spiky traces and 40 dead ones."""
    subprocess.run([fwictl, "convert", shots, out / "clean.npy"], check=True)
    traces = np.load(out / "clean.npy") * 1e6
    (out / "clean.npy").unlink()
    random = np.random.default_rng(1)
    levels = np.sqrt(np.mean(traces**2, axis=1, keepdims=True))
    traces += random.standard_normal(traces.shape) * levels * 10 ** (-10 / 20)
    chosen = random.choice(len(traces), 80, replace=False)
    traces[chosen[:40], random.integers(traces.shape[1], size=40)] += 200 * levels[chosen[:40], 0]
    traces[chosen[40:]] = 0
    raw = np.fromfile(shots, np.uint8)
    raw[3224:3226] = (0, 5)  # IEEE floats
    raw[3600:].reshape(len(traces), -1)[:, 240:] = traces.astype(">f4").view(np.uint8)
    raw.tofile(out / "spoilt.sgy")
    return out / "spoilt.sgy"


def wavelet_correlation(estimated: Path, true: Path) -> float:
    """At zero lag, from 2.5 to 7 Hz."""
    hertz = np.linspace(2.5, 7, 200)[:, None]
    tables = [np.genfromtxt(path) for path in (estimated, true)]
    tables = [table[np.isfinite(table[:, 0])] for table in tables]
    a, b = (np.exp(-2j * np.pi * hertz * table[:, 0]) @ table[:, 1] for table in tables)
    return float(np.vdot(a, b).real / np.linalg.norm(a) / np.linalg.norm(b))


def run(fwictl: str, data: Path, out: Path, case: str) -> dict[str, object]:
    start, job, changes = CASES[case]
    vp = model_path(data, f"start_{start}")
    shots = spoil(fwictl, data / "shots.sgy", out) if case == "spoilt" else data / "shots.sgy"
    settings = [f"model.vp={vp}", f"data.observed={shots}", f"source.file={data}/wavelet.txt"]
    flags = [word for setting in settings + changes for word in ("--set", setting)]
    subprocess.run([fwictl, "run", EXAMPLES / job, "-o", out / case, *flags], check=True)
    with h5py.File(out / case / "model.h5") as result:
        score = error(result["vp"][:], data) / error(np.fromfile(vp, "<f4"), data)
    figures: dict[str, object] = {"case": case, "score": round(score, 3)}
    if case == "spoilt":
        figures["wavelet"] = wavelet_correlation(out / case / "wavelet.txt", data / "wavelet.txt")
    return figures


def main() -> None:
    if len(sys.argv) < 4 or not set(sys.argv[4:]) <= set(CASES):
        sys.exit(f"{__doc__}\nThe cases are: {', '.join(CASES)}.")
    data, out = (Path(argument).resolve() for argument in sys.argv[2:4])
    out.mkdir(parents=True, exist_ok=True)
    for case in sys.argv[4:] or CASES:
        print(json.dumps(run(sys.argv[1], data, out, case)), flush=True)


if __name__ == "__main__":
    main()
