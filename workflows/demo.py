"""A first design: screen real rings, map what loss leaves, confirm the best, draw it, and plot its S21."""

import contextlib
import itertools
import warnings
from collections.abc import Iterator
from importlib.resources import as_file, files
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from ..physics.numerics.cache import cache_folder
from ..physics.numerics.compile_progress import shown_compiling
from ..sweeps.errors import InputError, PointWarning
from ..sweeps.run.evaluate import evaluate
from ..sweeps.run.run import run
from ..sweeps.store.format import ROOT, read_document
from ..sweeps.store.location import locate
from .design.confirm import confirm
from .design.draw import draw as draw_design
from .plots import style
from .plots.composition import compose
from .plots.figure import draw
from .precompile import compiling_process
from .query.select import select
from .regions.reductions import read
from .regions.regions import region
from .report.findings import Finding, region_finding
from .report.page import write_report

WHERE, SORT = "backward and status == 'ok'", "usable_bandwidth"

#: The titles of this demo's store, in this release and in earlier ones.
_TITLES = ("Printed rings in an 8 mm guide", "Backward waves in a loaded guide")
_MAPS = {
    "backward.png": ("backward", "Where the backward wave loses under 1 dB a cell"),
    "passband.png": ("band_lower", "Where the passband starts"),
}
_FULL_WAVE = "printed.passband"
_CELLS = 10
_FITTING_STEPS = 5  # each gains a digit
_FEED = 20.0  # the permittivity that lets the empty guide carry the wave to the sample


class Demo(NamedTuple):
    """The sweep, what it found, its best designs by full wave, and what each file holds."""

    ds: xr.Dataset
    finding: Finding
    best: pd.DataFrame
    files: dict[Path, str]


def run_demo(folder: Path) -> Demo:
    """Run the sweep into the folder, or resume it there, and go on from it to a design."""
    if any(path.exists() and not path.is_dir() for path in (folder, *folder.parents)):
        raise InputError(f"{folder}: a file is in the way. Choose another folder with --out.")
    folder.mkdir(parents=True, exist_ok=True)
    with _full_wave_compiled_meanwhile(), warnings.catch_warnings():
        warnings.simplefilter("ignore", PointWarning)  # the maps show them
        ds, written = _sweep(folder)
        for name, (what, title) in _MAPS.items():
            style.save(draw(compose(ds, what), title=title).flat[0].figure, folder / name)
            written[folder / name] = title[0].lower() + title[1:]
        written[write_report(ds, folder / "report.html")] = "the sweep, to explore in a browser"
        _transmission(ds, f0=5e9, strength=1e-7, quality_factor=500, frequency=5e9)  # to compile it now
    best = confirm(ds, WHERE, sort=SORT, top=3)
    winner = select(ds, **{str(dim): best[dim].iloc[0] for dim in ds["status"].dims})
    draw_design(winner, folder / "ring.png")
    draw_design(winner, folder / "board.dxf", cells=_CELLS)
    _plot_transmission(ds, best.iloc[0], folder / "transmission.png")
    written |= {
        folder / "ring.png": "the best design, with its dimensions",
        folder / "board.dxf": f"a board of {_CELLS} such cells",
        folder / "transmission.png": "its S-parameters",
        folder / "demo.zarr": "every result, for `metasweep query`, `map` and `confirm`",
        folder / "demo.toml": "the spec, to start from",
    }
    return Demo(ds, region_finding(region(ds, "backward")), best, written)


@contextlib.contextmanager
def _full_wave_compiled_meanwhile() -> Iterator[None]:
    """On a first run, have another core compile the largest kernel into the cache."""
    if any(cache_folder().glob("*.printed.*.kernel")):
        yield
        return
    with compiling_process([_FULL_WAVE]) as compiler:
        yield
        with shown_compiling(_FULL_WAVE):
            compiler.communicate()


def _sweep(folder: Path) -> tuple[xr.Dataset, dict[Path, str]]:
    """The results in memory, and the store of an earlier release's demo if one had to make way."""
    store, copy, moved = folder / "demo.zarr", folder / "demo.toml", {}
    with as_file(files(__package__) / "demo.toml") as spec:
        try:
            ds = run(spec, store)
        except InputError as error:
            if (read_document(locate(store), ROOT) or {"attributes": {}})["attributes"].get(
                "title"
            ) not in _TITLES:
                raise InputError(
                    f"{store} holds something other than this demo. Choose another folder with --out."
                ) from error
            earlier = next(path for n in itertools.count(1) if not (path := folder / f"earlier-{n}").exists())
            earlier.mkdir()
            for path in filter(Path.exists, (store, copy)):
                path.rename(earlier / path.name)
            ds, moved = run(spec, store), {earlier: "the store and the spec of an earlier demo"}
        if not copy.exists():  # a user may have edited it
            copy.write_bytes(spec.read_bytes())
    return read(ds), moved


def _guide(ds: xr.Dataset) -> dict[str, Any]:
    return {name: ds[name].item() for name in ("loading", "a", "b", "c")} | {"scatterer": "lorentz"}


def _transmission(ds: xr.Dataset, **dipole: Any) -> xr.Dataset:
    return evaluate("waveguide.transmission", **_guide(ds), cells=_CELLS, eps_feed=_FEED, **dipole)


def _plot_transmission(ds: xr.Dataset, row: pd.Series, path: Path) -> None:
    """With the dipole that gives the real rings' band and Q, since the screen's own would misplace it."""
    lower, upper, f0, strength = (
        row[name] for name in ("band_lower_full", "band_upper_full", "f0", "strength")
    )
    for _ in range(
        _FITTING_STEPS
    ):  # the band moves with f0, and its width is nearly in proportion to strength
        band = evaluate("waveguide.passband", **_guide(ds), f0=f0, strength=strength)
        f0, strength = (
            f0 * lower / band["band_lower"].item(),
            strength * row["bandwidth_full"] / band["bandwidth"].item(),
        )
    frequency = np.linspace(1.25 * lower - 0.25 * upper, 1.25 * upper - 0.25 * lower, 600)
    curves = _transmission(
        ds, f0=f0, strength=strength, quality_factor=row["quality_factor_full"], frequency=frequency
    )
    title = f"{_CELLS} cells, as dipoles fitted to the full-wave band"
    style.save(draw(compose(curves), limits=(-60, 0), title=title).flat[0].figure, path)
