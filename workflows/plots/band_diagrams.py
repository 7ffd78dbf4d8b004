"""Band diagrams and isofrequency contours of dipoles or printed rings, exact beside homogenized."""

import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import shapely
import xarray as xr

from ...physics.lattice import contours, medium
from ...physics.printed.medium import diagrams
from ...physics.propagation.verdict import PLANES
from ...physics.quantities import host_frequency, host_wavenumber
from ...sweeps.errors import InputError, suggest
from ...sweeps.run.evaluate import evaluate
from ...sweeps.space.layout import coordinates
from ...sweeps.spec.arguments import space_of_arguments
from ...sweeps.spec.find_model import find_model
from ..variables import has_result

#: The named points of the zone, in units of (pi/a, pi/b, pi/c). All but Z and S are Belov and Simovski's.
ZONE_POINTS = {
    "G": (0, 0, 0),
    "X": (1, 0, 0),
    "Y": (0, 1, 0),
    "Z": (0, 0, 1),
    "L": (0, 1, 1),
    "K": (1, 0, 1),
    "S": (1, 1, 0),
    "R": (1, 1, 1),
}

_PERIODS = {"qx": "a", "qy": "b", "qz": "c"}
_MEDIA = {"static": "Clausius-Mossotti", "dynamic": "dynamic medium"}


def band_diagram(path: str | Sequence[str] = "GXKGYLRG", *, steps: int = 100, **inputs: Any) -> xr.Dataset:
    """The bands of a lattice along a path through its zone, beside those of its local media.

    Args:
        path: Named points, as in "GXKG", "G-X-K-G" or a list. G is the centre; X, Y and Z are the centres of
            the faces; L is (0, pi/b, pi/c), K is (pi/a, 0, pi/c), S is (pi/a, pi/b, 0) and R is the corner.
        steps: The number of steps from each named point to the next.
        inputs: Those of ``lattice.bands`` but the wave vector, as `evaluate` takes them. Any may be swept.
            With ``ring`` among them, those of ``printed.bands`` for a lattice.

    Returns:
        The dataset of that model along a dimension ``point``, whose coordinates are ``distance``, the
        wave vector, and ``label``, which is empty between named points. Beside ``frequency`` stand
        ``frequency_static``, ``frequency_dynamic`` and the light line ``frequency_light``. A local medium
        has two bands, and the dynamic one ends where k max(a, b, c) reaches pi. Printed rings have both
        polarizations, and no static medium. Theirs ends below the second resonance; a wire needs qy = 0.
    """
    names = _named_points(path)
    if isinstance(steps, bool) or not isinstance(steps, int | np.integer) or steps < 1:
        raise InputError(f"steps: {steps!r} is not a whole number of 1 or more.")
    if given := [name for name in (*_PERIODS, "q") if name in inputs]:
        raise InputError(f"{given[0]}: the path sets the wave vector. Leave it out.")
    printed = _is_printed(inputs)
    model, along_z = ("printed.bands", "q") if printed else ("lattice.bands", "qz")
    inputs = inputs | {"setting": "lattice"} if printed else inputs
    space, _ = space_of_arguments(find_model(model), inputs | dict.fromkeys(("qx", "qy", along_z), 0.0))
    _keep_free(space.sizes, "point")
    known = coordinates(space)
    place = np.arange(steps * (len(names) - 1) + 1) / steps
    q = {}
    for axis, (name, period) in enumerate(_PERIODS.items()):
        share = np.interp(place, range(len(names)), [ZONE_POINTS[point][axis] for point in names])
        edge = np.pi / xr.DataArray(known[period].values, dims=known[period].dims)
        q[name] = edge * xr.DataArray(share, dims="point")
    ds = evaluate(model, **inputs, **{"qx": q["qx"], "qy": q["qy"], along_z: q["qz"]})
    ds = ds.rename(q="qz", mode="band") if printed else ds

    legs: Any = np.sqrt(sum((value - value.shift(point=1)).fillna(0) ** 2 for value in q.values()))
    label = np.full(place.size, "", object)
    label[::steps] = names
    ds = ds.assign_coords(
        distance=legs.cumsum("point").assign_attrs(units="rad/m", long_name="distance along the path"),
        label=("point", label, {"units": "1", "long_name": "named point"}),
    )

    local = {"dynamic": _printed_local_bands(ds)} if printed else _dipole_local_bands(ds)
    for name, frequency in local.items():
        ds[f"frequency_{name}"] = (ds.frequency.dims, frequency, _attrs("Hz", f"frequency, {_MEDIA[name]}"))
    length = np.sqrt(sum(values**2 for values in _spread(ds, *_PERIODS)))
    light = host_frequency(length, np.ones(()) if printed else _spread(ds, "eps_host")[0])
    ds["frequency_light"] = (
        ds.status.dims,
        np.where(has_result(ds), light, np.nan),
        _attrs("Hz", "light line"),
    )
    return ds.assign_attrs(path=" ".join(names))


def _is_printed(inputs: Mapping[str, Any]) -> bool:
    """Whether the inputs are those of real rings, which must then form a lattice."""
    if "ring" in inputs and np.any(np.asarray(inputs.get("setting", "lattice")) != "lattice"):
        raise InputError("setting: only a lattice has a zone. For a guide, sweep q in printed.bands.")
    return "ring" in inputs


def _inputs_at(ds: xr.Dataset, index: tuple[int, ...]) -> dict[str, Any]:
    """Those of one point, as single values."""
    names = [str(name) for name, item in ds.coords.items() if item.attrs.get("role") == "input"]
    return {name: values.item(index) for name, values in zip(names, _spread(ds, *names), strict=True)}


def _dipole_local_bands(ds: xr.Dataset) -> dict[str, np.ndarray]:
    done, found = has_result(ds).values, {}
    a, b, c, f0, strength, eps, qx, qy, qz = (
        values[done] for values in _spread(ds, "a", "b", "c", "f0", "strength", "eps_host", *_PERIODS)
    )
    design, shared = (a, b, c, host_wavenumber(f0, eps), strength), min(2, ds.sizes["band"])
    for name in _MEDIA:
        with np.errstate(invalid="ignore", divide="ignore"):
            k = medium.local_bands(*design, qx**2, qy**2 + qz**2, dynamic=name == "dynamic")
        found[name] = np.full(ds.frequency.shape, np.nan)
        found[name][done, :shared] = host_frequency(k[:, :shared], eps[:, None])
    return found


def _printed_local_bands(ds: xr.Dataset) -> np.ndarray:
    order, ds = ds.frequency.dims, ds.transpose(..., "point", "band")
    done, q = has_result(ds).values, np.stack(_spread(ds, *_PERIODS), axis=-1)
    found = np.full(ds.frequency.shape, np.nan)
    for index in map(tuple, np.argwhere(done.any(axis=-1))):
        found[index] = diagrams.local_bands(_inputs_at(ds, (*index, 0)), q[index], ds.sizes["band"])
    return xr.Variable(ds.frequency.dims, found).transpose(*order).values


def isofrequency(plane: str = "xy", **inputs: Any) -> xr.Dataset:
    """The isofrequency contours of a lattice in a plane of its first zone, beside those of the local media.

    Args:
        plane: "xy", "xz" or "yz". The dipoles lie along x.
        inputs: Those of ``lattice.homogenization``, as `evaluate` takes them. Any may be swept.
            With ``ring`` among them, those of ``printed.homogenization``, which has no static medium.

    Returns:
        The dataset of that model for that plane, with the plane's two components of q, such
        as ``qx`` and ``qy``, over the further dimensions ``medium`` (exact, static, dynamic) and ``vertex``.
        NaN separates the curves of a contour and pads them, so that one call of ``plot`` draws it.
    """
    if not isinstance(plane, str) or plane not in PLANES:
        raise InputError(f"there is no plane '{plane}'. The planes are: {', '.join(PLANES)}.")
    printed = _is_printed(inputs)
    ds = evaluate("printed.homogenization" if printed else "lattice.homogenization", **inputs).sel(
        plane=plane
    )
    _keep_free(ds.dims, "medium", "vertex")
    media, done = ["exact", *(["dynamic"] if printed else _MEDIA)], has_result(ds).values
    lines = _printed_contours(ds, plane) if printed else _dipole_contours(ds, plane)
    q = np.full((*done.shape, len(media), max([1, *map(len, lines.values())]), 2), np.nan)
    for index, line in lines.items():
        q[index][: len(line)] = line
    for n, letter in enumerate(plane):
        attrs = _attrs("rad/m", f"wave vector along {letter}")
        ds[f"q{letter}"] = ((*ds.status.dims, "medium", "vertex"), q[..., n], attrs)
    return ds.assign_coords(medium=("medium", media, _attrs("1", "medium")))


def _dipole_contours(ds: xr.Dataset, plane: str) -> dict[tuple[int, ...], np.ndarray]:
    """By point and medium."""
    axis, lines = "xy".index(plane[0]), {}
    periods = ("a", "c", "b") if plane == "xy" else ("a", "b", "c")
    columns = _spread(ds, *periods, "f0", "strength", "frequency", "eps_host", "chi_static", "chi_dynamic")
    for index in map(tuple, np.argwhere(has_result(ds).values)):
        a, b, c, f0, strength, frequency, eps, *chis = (column[index] for column in columns)
        k0, k = float(host_wavenumber(f0, eps)), float(host_wavenumber(frequency, eps))
        lines[*index, 0] = _mirrored(contours.exact_curves(a, b, c, k0, strength, k, axis))
        for n, chi in enumerate(chis, 1):
            zone = (np.pi / (b if axis else a), np.pi / c)
            lines[*index, n] = _mirrored(contours.local_curves(1 + chi, k, axis, zone))
    return lines


def _printed_contours(ds: xr.Dataset, plane: str) -> dict[tuple[int, ...], np.ndarray]:
    """Likewise."""
    (frequency,), lines = _spread(ds, "frequency"), {}
    for index in map(tuple, np.argwhere(has_result(ds).values)):
        for n, segments in enumerate(
            diagrams.contour_segments(_inputs_at(ds, index), frequency[index], plane)
        ):
            curves = shapely.get_parts(shapely.line_merge(shapely.MultiLineString(segments.tolist())))
            lines[*index, n] = _with_gaps([shapely.get_coordinates(curve) for curve in curves])
    return lines


def _named_points(path: str | Sequence[str]) -> list[str]:
    if isinstance(path, str):
        path = re.findall(r"gamma|[^\s,>-]", path, flags=re.IGNORECASE)
    elif not isinstance(path, Iterable):
        raise InputError(f"path: {path!r} is no list of named points. Write it like 'GXKG'.")
    names = [str(name).upper() for name in path]
    names = ["G" if name in ("GAMMA", "\N{GREEK CAPITAL LETTER GAMMA}") else name for name in names]
    for name in names:
        if name not in ZONE_POINTS:
            raise InputError(f"path: there is no point '{name}'. {suggest(name, ZONE_POINTS, 'points')}")
    if len(names) < 2 or any(here == there for here, there in pairwise(names)):
        raise InputError("path: it needs two points or more, each different from the one before.")
    return names


def _keep_free(dims: Iterable[Any], *names: str) -> None:
    if taken := set(dims) & set(names):
        raise InputError(f"the dimension '{taken.pop()}' has the name of one of the result's. Rename it.")


def _spread(ds: xr.Dataset, *names: str) -> list[np.ndarray]:
    """Inputs and outputs, each with a value at every point."""
    return [ds[name].variable.set_dims(dict(ds.status.sizes)).values for name in names]


def _with_gaps(curves: list[np.ndarray]) -> np.ndarray:
    """Curves as one line, with NaN between them."""
    gap = np.full((1, 2), np.nan)
    return np.concatenate([gap, *(part for curve in curves for part in (curve, gap))])[1:-1]


def _mirrored(curves: list[np.ndarray]) -> np.ndarray:
    """Curves of the first quadrant in all four."""
    return _with_gaps([curve * sign for sign in ((1, 1), (-1, 1), (-1, -1), (1, -1)) for curve in curves])


def _attrs(units: str, long_name: str) -> dict[str, str]:
    return {"units": units, "long_name": long_name}
