"""What an experiment puts on the validation page: a table and a picture."""

import io
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from lab import Array, Run, Truth
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

Table = list[list[str]]


@dataclass(frozen=True)
class Finding:
    table: Table  # The first row is the heading.
    picture: Figure

    def markdown(self) -> str:
        lines = [f"| {' | '.join(row)} |" for row in self.table]
        return "\n".join([lines[0], "|---" * len(self.table[0]) + "|", *lines[1:]])

    def publish(self, name: str, page: Path) -> None:
        """Replaces what lies between the page's two comments that bear the name."""
        mark = f"<!-- {name} -->"
        section = re.compile(f"{mark}.*?{mark}", re.DOTALL)
        text, found = section.subn(f"{mark}\n{self.markdown()}\n{mark}", page.read_text())
        if found != 1:
            raise SystemExit(f"{page} has no place for this table. Add two lines of {mark}.")
        page.write_text(text)
        (page.parent / "images").mkdir(exist_ok=True)
        full_colour = io.BytesIO()
        self.picture.savefig(full_colour, dpi=90)
        palette = Image.open(full_colour).convert("RGB").quantize()  # A third of the bytes.
        palette.save(page.parent / "images" / f"{name}.png", optimize=True)


def score_table(truth: Truth, runs: Mapping[str, Run]) -> Table:
    table = [["run", "iterations", "model error", "core-minutes"]]
    for label, run in runs.items():
        score = f"{truth.score(run.vp):.2f}"
        table.append([label, str(run.summary["iteration"]), score, f"{run.core_minutes:.1f}"])
    return table


def add_column(table: Table, heading: str, values: Sequence[str]) -> None:
    """Before the run time."""
    for row, value in zip(table, [heading, *values], strict=True):
        row.insert(-1, value)


def sheet(panels: int, columns: int, height: float) -> tuple[Figure, list[Axes]]:
    """`height` is of one panel, in inches."""
    rows = math.ceil(panels / columns)
    figure = Figure(figsize=(11, height * rows), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, i + 1) for i in range(panels)]


def draw_models(
    figure: Figure, axes: Sequence[Axes], models: Mapping[str, Array], km: tuple[float, float]
) -> None:
    """All on the colour scale of the first; `km` is their width and height."""
    first = next(iter(models.values()))
    for panel, (label, vp) in zip(axes, models.items(), strict=True):
        image = panel.imshow(
            vp.T, cmap="turbo", vmin=first.min(), vmax=first.max(), extent=(0, km[0], km[1], 0)
        )
        panel.set_aspect("auto")
        panel.set_title(f"{label.replace('`', '')}", fontsize=10)
        panel.set_ylabel("km")
    figure.colorbar(image, ax=list(axes), label="vp (m/s)", shrink=0.6)


def draw_curves(panel: Axes, curves: Mapping[str, Array], quantity: str) -> None:
    for label, values in curves.items():
        panel.plot(values, label=label.replace("`", ""))
    panel.set(xlabel="iteration", ylabel=quantity)
    panel.legend(fontsize=8)


def model_sheet(
    truth: Truth,
    runs: Mapping[str, Run],
    km: tuple[float, float],
    spare: int = 0,
    columns: int = 2,
    height: float = 2.2,
) -> tuple[Figure, list[Axes]]:
    """The truth, the start and each run's model. Returns the `spare` panels that follow them."""
    models = {"true": truth.vp, "start": truth.start} | {k: run.vp for k, run in runs.items()}
    figure, axes = sheet(len(models) + spare, columns, height)
    draw_models(figure, axes[: len(models)], models, km)
    return figure, axes[len(models) :]
