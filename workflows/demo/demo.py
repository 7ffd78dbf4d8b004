"""A first design, by full wave: three maps of rings that can be etched, then the best one as a board."""

import itertools
import warnings
from collections.abc import Callable
from importlib.resources import as_file, files
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from ...physics.catalog import models
from ...sweeps.errors import InputError, PointWarning
from ...sweeps.run.evaluate import evaluate
from ...sweeps.run.run import run
from ...sweeps.store.format import ROOT, read_document
from ...sweeps.store.location import locate
from ..design.draw import draw as draw_design
from ..exchange.export import export
from ..plots import style
from ..plots.composition import compose
from ..plots.figure import draw
from ..query.query import query
from ..query.select import select
from ..regions.reductions import read
from ..report.page import write_report

WHERE, SORT, TOP = "backward and status == 'ok'", "usable_bandwidth", 3

#: The titles of the demo's stores, in this release and in earlier ones.
_TITLES = ("Printed rings in an 8 mm guide", "A lattice of printed rings", "Backward waves in a loaded guide")
_CELLS = 10
# A guide that carries one mode, and no second, from 3 to 4.8 GHz. One filled with air would reflect most.
_FEEDS = {"feed_width": "13 mm", "eps_feed": 15}
_FREQUENCIES = 300  # ten cells ripple ten times across the band, and a ripple needs some twenty points

#: Is told of each file as soon as it is written, and of what it holds.
Tell = Callable[[Path, str], None]


class Demo(NamedTuple):
    """The sweep of the guide, and its best designs."""

    ds: xr.Dataset
    best: pd.DataFrame


def run_demo(folder: Path, tell: Tell) -> Demo:
    """Run the sweeps into the folder, or resume them there, and go on from them to a design."""
    if any(path.exists() and not path.is_dir() for path in (folder, *folder.parents)):
        raise InputError(f"{folder}: a file is in the way. Choose another folder with --out.")
    folder.mkdir(parents=True, exist_ok=True)

    def picture(ds: xr.Dataset, what: str, name: str, title: str) -> None:
        style.save(draw(compose(ds, what), title=title).flat[0].figure, folder / name)
        tell(folder / name, title[0].lower() + title[1:])

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PointWarning)  # the maps show them
        guides = _sweep(folder, "demo", tell)
        picture(guides, "bandwidth", "passband.png", "How wide the passband is")
        picture(guides, "backward", "backward.png", "Where a backward wave loses under 0.5 dB a cell")
        lattices = _sweep(folder, "homogenization", tell)
        picture(lattices, "homogenization", "homogenization.png", "Where homogenization holds")
        tell(write_report(guides, folder / "report.html"), "the sweep of the guide, to explore in a browser")

        best = query(guides, WHERE, sort=SORT, top=TOP)
        winner = select(guides, **{str(dim): best[dim].iloc[0] for dim in guides["status"].dims})
        draw_design(winner, folder / "ring.png")
        tell(folder / "ring.png", "the best design, with its dimensions")
        sample = _transmission(winner)
        picture(sample, "s_parameters", "transmission.png", f"The S-parameters of {_CELLS} such cells")
        export(sample, folder / "transmission.s2p", overwrite=True)
        tell(folder / "transmission.s2p", "the same, as a Touchstone file")
        for name, what in {
            "board.zip": "their board, as Gerber files",
            "board.dxf": "the same, as DXF",
        }.items():
            draw_design(winner, folder / name, cells=_CELLS)
            tell(folder / name, what)
    return Demo(guides, best)


def _sweep(folder: Path, name: str, tell: Tell) -> xr.Dataset:
    """Run one of the demo's specs, leave a copy of it beside its store, and return the results in memory."""
    store, copy = folder / f"{name}.zarr", folder / f"{name}.toml"
    with as_file(files(__package__) / copy.name) as spec:
        try:
            ds = run(spec, store)
        except InputError as error:
            if (read_document(locate(store), ROOT) or {}).get("attributes", {}).get("title") not in _TITLES:
                raise InputError(
                    f"{store} holds something other than this demo. Choose another folder with --out."
                ) from error
            tell(_set_aside(store, copy), "the store and the spec of an earlier demo")
            ds = run(spec, store)
        if not copy.exists():  # a user may have edited it
            copy.write_bytes(spec.read_bytes())
    tell(store, f"{ds['status'].size:,} points of {ds.attrs['model']}, from {copy.name}")
    return read(ds)


def _set_aside(store: Path, spec: Path) -> Path:
    folders = (store.with_name(f"earlier-{number}") for number in itertools.count(1))
    earlier = next(folder for folder in folders if not folder.exists())
    earlier.mkdir()
    for path in filter(Path.exists, (store, spec)):
        path.rename(earlier / path.name)
    return earlier


def _transmission(winner: xr.Dataset) -> xr.Dataset:
    """Over the winner's band, and a quarter of its width to either side."""
    model = models()["printed.transmission"]
    design = {item.name: winner[item.name].item() for item in model.inputs if item.name in winner.coords}
    lower, upper = winner["band_lower"].item(), winner["band_upper"].item()
    frequency = np.linspace(lower - (upper - lower) / 4, upper + (upper - lower) / 4, _FREQUENCIES)
    return evaluate(model, **design, **_FEEDS, cells=_CELLS, frequency=frequency)
