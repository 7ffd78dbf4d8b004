"""The computed figures of the five source papers, recomputed through the public models."""

import importlib
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from ...sweeps.errors import InputError, PointWarning
from ...sweeps.spec.text import choose
from ..plots import style
from .checks import Paper, Plate

PAPERS = ("homogenization", "waveguides", "wire-media", "slab", "wires-and-rings")


def reproduce(*papers: str, out: str | Path | None = None) -> pd.DataFrame:
    """Recompute the figures of the source papers, and set what they publish beside what the models give.

    Args:
        papers: Any of "homogenization", "waveguides", "wire-media", "slab" and "wires-and-rings". The
            default is all.
        out: A folder for the figures, as ``<paper>-fig<number>.png``. Without one, none is written.

    Returns:
        A row for each statement. Its ``verdict`` is "agrees"; "erratum" where the paper is wrong and the
        models give the corrected value; "not reproduced", with the reason in ``note``; or "differs", which
        is a fault. ``fitted`` marks a result that rests on a fitted input. ``attrs["citations"]`` names the
        papers.
    """
    names = list(dict.fromkeys(choose(name, PAPERS, "papers") for name in papers)) or PAPERS
    folder = None if out is None else Path(out).expanduser()
    if folder is not None:
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{out} cannot be made a folder: {error.strerror}. Choose another.") from None
    chosen: dict[str, Paper] = {
        name: importlib.import_module(f".{name.replace('-', '_')}", __package__).PAPER for name in names
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PointWarning)  # the papers' plots run past their models' ranges
        rows = [
            row for name, paper in chosen.items() for one in paper.plates for row in _rows(name, one, folder)
        ]
    table = pd.DataFrame(rows)
    table.attrs["citations"] = {name: paper.citation for name, paper in chosen.items()}
    return table


def _rows(paper: str, plate: Plate, folder: Path | None) -> Iterator[dict[str, object]]:
    size = (5.2 if plate.columns == 1 else 8.0, 3.9 if plate.rows == 1 else 6.0)
    figure, axes = style.new_figure(plate.rows, plate.columns, size)
    figure.suptitle(f"Fig. {plate.number}. {plate.title}", fontsize=style.NORMAL + 1)
    for check in plate.draw(*axes.flat):
        verdict, note = check.judge()
        yield {
            "paper": paper,
            "figure": plate.number,
            "quantity": check.quantity,
            "published": check.published,
            "ours": check.ours if isinstance(check.ours, str) else np.float64(check.ours).item(),
            "verdict": verdict,
            "fitted": check.fitted,
            "note": note,
        }
    if folder is not None:
        style.save(figure, folder / f"{paper}-fig{plate.number}.png")
