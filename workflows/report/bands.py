"""At which frequencies something happens: homogenization fails, eps or mu is negative, a wave is stopped."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from html import escape
from typing import NamedTuple

import numpy as np
import xarray as xr

from ...physics.propagation.relative_frequency import RELATIVE
from ...physics.record import Status
from ..caveats import record_of
from ..plots.colouring import GROUPS, RETRIEVED
from ..plots.scales import assignment, show
from ..plots.views import columns_of, evenly, middle, share_out
from ..regions.reductions import read
from ..regions.regions import ALL_PLANES
from ..variables import classes, has_result, sweep_dims
from .best import LOCAL_MEDIUM, is_opaque
from .markup import bullets, table

_MOST_DESIGNS = 200  # in the table of each design's bands
_MOST_BANDS = 20  # of one design
_PASSES, _STOPS = -3.0, -10.0  # dB: half of the power, and a tenth

#: The regimes and the kinds of mode that no local medium has, each with its name and its cause.
_NOT_LOCAL = {
    "two_mode": (
        "two modes",
        "Two waves travel in one direction at one frequency, where a local medium has only one.",
    ),
    "zone_edge": (
        "contour at the zone edge",
        "In some direction the wavelength in the lattice falls to two periods, so the wave meets single "
        "cells and no average of them.",
    ),
    "bragg": (
        "Bragg scattering",
        "A period is half a wavelength of light or more, so the lattice diffracts.",
    ),
    "staggered": (
        "staggered wave",
        "The wave decays and changes its sign from cell to cell, which no average over cells describes.",
    ),
    "complex": (
        "complex wave",
        "Even without loss, the wave both decays and advances in phase, which no local medium allows.",
    ),
}
_TOO_SHORT = "The wave changes by more than a quarter of a turn across one cell."
_CONTOUR_ERROR = (
    "The local medium gives the wrong wave vector. The error is the greatest distance between its "
    "isofrequency contour and the lattice's exact one, as a share of the wavenumber (or of that of light, "
    "if it is greater)."
)
_FREQUENCY_ERROR = "The error is the share by which the effective medium misses the lattice's frequency."
_NO_CONTOUR = "No wave is long enough against the cell for a medium to describe it."


class Kind(NamedTuple):
    """A kind of band: its name, a sentence that explains it, and the points that are of it."""

    name: str
    meaning: str
    points: xr.Variable


class Survey(NamedTuple):
    """A point is of the first of the ``kinds`` that has it. ``otherwise`` is said where there is none."""

    heading: str
    kinds: Sequence[Kind]
    otherwise: str
    status: xr.Variable


def _failures(region: xr.Dataset) -> Survey:
    heading = "Where homogenization fails"
    if "medium" in region.dims:
        region = region.isel(medium=0)
        heading += f", with the {region['medium'].item()} medium"
    region = region.sel(plane=ALL_PLANES) if "plane" in region.dims else region
    fails = ~region["valid"].variable
    one_plane = "plane" in region.coords and region["plane"].item() != ALL_PLANES  # judged by its error alone
    kinds = [
        Kind(*_NOT_LOCAL[name], fails & (region["regime"].variable == code))
        for code, name in enumerate(classes(region["regime"]) if "regime" in region else ())
        if name in _NOT_LOCAL and (name == "bragg" or not one_plane)
    ]
    if "reduced" in region.attrs:
        kinds = [Kind("it fails", "A reduced region does not keep the cause.", fails)]
    elif "error" in region:
        tolerance = region.coords.get("tolerance")
        limit = "the tolerance" if tolerance is None or tolerance.ndim else f"{tolerance.item():g}"
        meaning = _CONTOUR_ERROR if "regime" in region else _FREQUENCY_ERROR
        kinds += [Kind("nothing to compare", _NO_CONTOUR, fails & region["error"].variable.isnull())]
        kinds += [Kind(f"error above {limit}", meaning, fails)]
    else:
        kinds += [Kind("wave too short", _TOO_SHORT, fails)]
    return Survey(heading, kinds, "It fails at no frequency that has a result.", region["status"].variable)


def _negative(ds: xr.Dataset, eps_name: str, mu_name: str) -> Survey:
    eps, mu = (ds[name].variable.real < 0 for name in (eps_name, mu_name))
    kinds = [
        Kind("both negative", f"The real parts of {eps_name} and {mu_name} are negative.", eps & mu),
        Kind("negative \u03b5", f"Only the real part of {eps_name} is negative.", eps),
        Kind("negative \u03bc", f"Only the real part of {mu_name} is negative.", mu),
    ]
    otherwise = "Neither is negative at any frequency that has a value of them."
    return Survey("Where \u03b5 or \u03bc is negative", kinds, otherwise, ds["status"].variable)


def _scattering(ds: xr.Dataset) -> Survey:
    status = ds["status"].variable
    if is_opaque(ds):
        weak = abs(ds["s11"].variable) <= 10 ** (_STOPS / 20)
        kinds = [Kind("little reflection", f"|S11| is {_STOPS:g} dB or less.", weak)]
        return Survey("Where little is reflected", kinds, f"No result has |S11| below {_STOPS:g} dB.", status)
    size = abs(ds["s21"].variable)
    kinds = [
        Kind("passband", f"|S21| is {_PASSES:g} dB or more.", size >= 10 ** (_PASSES / 20)),
        Kind("stop band", f"|S21| is {_STOPS:g} dB or less.", size <= 10 ** (_STOPS / 20)),
    ]
    otherwise = f"No result has |S21| above {_PASSES:g} dB or below {_STOPS:g} dB."
    return Survey("Where the wave passes, and where it is stopped", kinds, otherwise, status)


def _surveys(ds: xr.Dataset, regions: Mapping[str, xr.Dataset]) -> Iterator[Survey]:
    if "homogenization" in regions:
        yield _failures(regions["homogenization"])
    if record_of(ds) is None:  # a user's names may mean anything
        return
    if {"s11", "s21"} <= set(ds.data_vars):
        yield _scattering(ds)
    for eps, mu in (LOCAL_MEDIUM, GROUPS[RETRIEVED]):
        if {eps, mu} <= set(ds.data_vars) and read(ds[eps].reset_coords(drop=True).notnull().any()):
            yield _negative(ds, eps, mu)


def _frequency_dimension(ds: xr.Dataset, dims: Sequence[str]) -> str | None:
    """The longest along which the frequency changes, and no other input of the model."""
    record = record_of(ds)
    inputs = [item.name for item in record.inputs if item.name in ds.coords] if record else []
    wave = {dim for name in ("frequency", RELATIVE) if name in ds.coords for dim in ds[name].dims}
    design = {dim for name in inputs if name not in ("frequency", RELATIVE) for dim in ds[name].dims}
    return max((dim for dim in dims if dim in wave - design), key=ds.sizes.__getitem__, default=None)


def _points(ds: xr.Dataset, survey: Survey, scales: Sequence[str]) -> xr.Dataset:
    """Each point's ``kind``, counted from 1, with its ``status`` and its frequencies. It may be lazy."""
    status = survey.status
    kind = xr.zeros_like(status)
    for code, one in reversed(list(enumerate(survey.kinds, 1))):
        kind = kind.where(~one.points, np.uint8(code))
    points = xr.Dataset({"status": status})
    points["kind"] = kind.where(has_result(points).variable, np.uint8(0))
    for name in scales:
        item = ds[name].variable.to_base_variable()
        points[name] = item.isel({dim: 0 for dim in item.dims if dim not in kind.dims})
    return points


def _range(ds: xr.Dataset, ends: Mapping[str, Sequence[float]]) -> str:
    """As "4.7 GHz to 4.9 GHz (0.98 to 1.02 f0)"."""
    texts = [
        " to ".join(dict.fromkeys(show(ds[name], end) for end in pair)) + " f0" * (name == RELATIVE)
        for name, pair in ends.items()
        if np.isfinite(pair).all()
    ]
    return "".join(texts[:1] + [f" ({text})" for text in texts[1:]]) or "an unknown frequency"


def _bands(ds: xr.Dataset, survey: Survey, design: xr.Dataset, scales: Sequence[str]) -> list[str]:
    """Those of one design, whose points lie along the frequency."""
    kinds, status = design["kind"].values, design["status"].values
    values = {name: np.broadcast_to(design[name].values, kinds.shape) for name in scales}
    if not np.isin(status, (Status.OK, Status.OUTSIDE_VALIDITY)).any():
        return ["No frequency has a result."]
    swept = next((name for name in scales if name in ds.coords), scales[0])  # it is known at every point
    lines = []
    for code, group in itertools.groupby(np.argsort(values[swept]), kinds.__getitem__):
        if code:
            run = list(group)
            ends = {name: (item[run].min(), item[run].max()) for name, item in values.items()}
            doubtful = status[run] == Status.OUTSIDE_VALIDITY
            doubt = f", {'partly ' * (not doubtful.all())}outside the model's validity" * bool(doubtful.any())
            lines.append(f"{_range(ds, ends)}: {survey.kinds[code - 1].name}{doubt}")
    if len(lines) > _MOST_BANDS:
        lines[_MOST_BANDS:] = [f"and {len(lines) - _MOST_BANDS:,} more"]
    return lines or [survey.otherwise]


def _occurrences(
    ds: xr.Dataset, survey: Survey, points: xr.Dataset, scales: Sequence[str]
) -> list[tuple[str, str]]:
    """For each kind that occurs, what it means, and between which frequencies it does in the whole sweep."""
    sums = {}
    for code in range(1, len(survey.kinds) + 1):
        inside = points["kind"] == code
        sums[f"count {code}"] = inside.sum()
        for name in scales:
            known = inside & points[name].notnull()
            sums[f"low {code} {name}"] = points[name].where(known, np.inf).min()
            sums[f"high {code} {name}"] = points[name].where(known, -np.inf).max()
    found, lines = read(xr.Dataset(sums)), []
    for code, kind in enumerate(survey.kinds, 1):
        if count := int(found[f"count {code}"]):
            ends = {
                name: [found[f"{end} {code} {name}"].item() for end in ("low", "high")] for name in scales
            }
            where = f"{count:,} point{'s' * (count > 1)}, within {_range(ds, ends)}"
            meaning = f"{kind.name[0].upper()}{kind.name[1:]}. {kind.meaning}"
            lines.append((meaning, f"In the whole sweep: {where}."))
    return lines


def _design_name(ds: xr.Dataset, place: Mapping[str, int]) -> str:
    return ", ".join(
        assignment(ds[name], ds[name].values[position])
        for dim, position in place.items()
        for name in columns_of(ds, dim) or [dim]
        if ds.sizes[dim] > 1
    )


def _example(ds: xr.Dataset, dims: Sequence[str]) -> tuple[str, dict[str, int]]:
    """The design that is spelled out: the cubic lattice, if the sweep has it, or else the middle one."""
    place = {dim: middle(ds, dim) for dim in dims}
    if record_of(ds) and {"a", "b", "c"} <= set(ds.coords):
        a, b, c = (ds[name].variable.to_base_variable() for name in "abc")
        cubic = read(xr.DataArray((abs(b / a - 1) < 1e-9) & (abs(c / a - 1) < 1e-9)))
        if cubic.ndim and set(cubic.dims) <= set(dims) and cubic.any():
            cubes = np.argwhere(cubic.values)
            return "the cubic cell", place | dict(
                zip(map(str, cubic.dims), cubes[len(cubes) // 2], strict=True)
            )
    return "the middle of the sweep", place


def _section(ds: xr.Dataset, survey: Survey, scales: Sequence[str]) -> str:
    points = _points(ds, survey, scales)
    text, found = f"<h3>{escape(survey.heading)}</h3>", _occurrences(ds, survey, points, scales)
    meanings = [" ".join(lines) for lines in found]
    along = _frequency_dimension(ds, sweep_dims(points))
    if not meanings or along is None:
        return text + (bullets(meanings) if meanings else f"<p>{escape(survey.otherwise)}</p>")
    sizes = {dim: points.sizes[dim] for dim in sweep_dims(points) if dim != along}
    total, (which, place) = math.prod(sizes.values()), _example(ds, list(sizes))
    if total > 1:
        text += f"<p>For {which}, {escape(_design_name(ds, place))}:</p>"
    else:  # its bands are all that there is to say
        meanings = [meaning for meaning, _ in found]
    text += bullets(_bands(ds, survey, read(points.isel(place)), scales))
    if total > 1:
        counts = share_out(sizes, _MOST_DESIGNS)
        kept = {dim: np.arange(size)[evenly(size, counts[dim])] for dim, size in sizes.items()}
        some, rows = read(points.isel(kept)), []
        for picks in np.ndindex(*map(len, kept.values())):
            at = dict(zip(kept, picks, strict=True))
            name = _design_name(ds, {dim: kept[dim][pick] for dim, pick in at.items()})
            rows.append((name, "\n".join(_bands(ds, survey, some.isel(at), scales))))
        share = f"all {total:,}" if len(rows) == total else f"{len(rows):,} of the {total:,}"
        text += f"<details><summary>The same for {share} designs</summary>"
        text += f"{table(('design', 'bands'), rows)}</details>"
    note = "A band is given by the first and the last swept frequency in it."
    note += " f0 is each design's own resonance." * (RELATIVE in scales)
    return f'{text}<p class="note">{note}</p>{bullets(meanings)}'


def band_sections(ds: xr.Dataset, regions: Mapping[str, xr.Dataset]) -> str:
    """As HTML. Nothing for a sweep that has no frequency."""
    scales = [
        name
        for name in ("frequency", RELATIVE)
        if name in ds.variables and set(ds[name].dims) <= set(sweep_dims(ds))
    ]
    return "".join(_section(ds, survey, scales) for survey in _surveys(ds, regions)) if scales else ""
