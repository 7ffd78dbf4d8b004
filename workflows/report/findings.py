"""What a sweep found, in plain words. Each finding is one pass over the store."""

import itertools
import math
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import dask
import numpy as np
import xarray as xr

from ...physics.record import Status
from ...sweeps.compute.counts import Tally, tally
from ..caveats import record_of
from ..plots.colouring import long_name
from ..plots.scales import assignment, show
from ..plots.style import symbol
from ..regions.reductions import read
from ..regions.regions import ALL_PLANES, REGIONS, within_limit
from ..variables import classes, has_result, is_text

_MOST_GROUPS = 12
_STATEMENTS = {
    "backward": "A backward wave{} exists",
    "passband": "A passband{} exists",
    "homogenization": "Homogenization holds",
}


class Finding(NamedTuple):
    """A statement, and the same for each choice of the options."""

    text: str
    details: list[str]


def count_points(ds: xr.Dataset) -> Tally:
    if not ds["status"].chunks:
        status, reason = (
            ds["status"].values,
            ds["reason"].values if "reason" in ds else 0 * ds["status"].values,
        )
        return tally({"status": status, "reason": reason})
    return _count_blocks(ds)


def _count_blocks(ds: xr.Dataset) -> Tally:
    status = ds["status"].variable
    reason = ds["reason"].variable.chunk(status.chunksizes) if "reason" in ds else status * np.uint8(0)
    blocks = zip(*(item.data.to_delayed(optimize_graph=False).flat for item in (status, reason)), strict=True)
    counts = [dask.delayed(tally)({"status": one, "reason": other}) for one, other in blocks]
    return sum(dask.compute(*counts, optimize_graph=False), Counter())


def _share(count: int, total: int, which: str = "") -> str:
    if count in (0, total):
        return (
            f"{'all' if count else 'none of the'} {total:,} points{which}"
            if total > 1
            else f"{count} of 1 point{which}"
        )
    percent = 100 * count / total
    words = "under 1" if percent < 1 else "over 99" if percent > 99 else f"{percent:.0f}"
    return f"{count:,} of {total:,} points{which} ({words} %)"


def _span(item: xr.DataArray, low: Any, high: Any) -> str:
    return " to ".join(dict.fromkeys(show(item, end) for end in (low, high)))


def _group_dims(item: xr.DataArray, ds: xr.Dataset) -> list[str]:
    """The dimensions that a finding tells apart. The media come first, as their counts do not add up."""
    dims: list[str] = []
    for dim in sorted(map(str, item.dims), key=lambda dim: dim != "medium"):
        if is_text(ds[dim]) and math.prod(ds.sizes[one] for one in (*dims, dim)) <= _MOST_GROUPS:
            dims.append(dim)
    return dims


def _groups(ds: xr.Dataset, dims: list[str]) -> Iterator[tuple[str, dict[str, int]]]:
    for picks in itertools.product(*(range(ds.sizes[dim]) for dim in dims)) if dims else ():
        at = dict(zip(dims, picks, strict=True))
        yield ", ".join(assignment(ds[dim], ds[dim].values[i]) for dim, i in at.items()), at


def _extremes(item: xr.DataArray, among: xr.DataArray, dims: list[str]) -> dict[str, xr.DataArray]:
    among = among & np.isfinite(item)
    return {"low": item.where(among, np.inf).min(dims), "high": item.where(among, -np.inf).max(dims)}


def _trusted_extremes(
    item: xr.DataArray, among: xr.DataArray, status: xr.DataArray, dims: list[str], name: str = ""
) -> dict[str, xr.DataArray]:
    """The extremes of the `ok` points, and those of all, for `_ends`."""
    sets = {"ok": among & (status == Status.OK), "all": among}
    return {
        f"{name} {which} {end}": value
        for which, points in sets.items()
        for end, value in _extremes(item, points, dims).items()
    }


def _ends(found: xr.Dataset, name: str = "") -> tuple[float, float, str]:
    """The least and the greatest value, and the words that must follow them.

    A model is often most hopeful where it no longer holds, so they are of `ok` points if there are any.
    """
    trusted, every = (
        (found[f"{name} {which} low"].min().item(), found[f"{name} {which} high"].max().item())
        for which in ("ok", "all")
    )
    if not np.isfinite(trusted[0]):
        return *every, " (from points outside the model's validity, so it may be wrong)"
    return *trusted, " within the model's validity" * (trusted != every)


def region_finding(region: xr.Dataset) -> Finding:
    """How much of the space lies inside a region, how far it reaches, and the range of its width."""
    name = region.attrs["region"]
    kind = REGIONS[name]
    region = region.sel(plane=ALL_PLANES) if "plane" in region.dims else region
    bare = region.drop_vars(list(region.coords))
    inside = bare[kind.flag] & has_result(bare)
    known, status = (item.broadcast_like(inside) for item in (has_result(bare), bare["status"]))
    groups = _group_dims(inside, region)
    rest = [str(dim) for dim in inside.dims if dim not in groups]
    axes = [dim for dim in rest if region[dim].dtype.kind == "f" and region.sizes[dim] > 1]
    sums = {
        "inside": inside.sum(rest),
        "known": known.sum(rest),
        "all": xr.DataArray(math.prod(inside.sizes[dim] for dim in rest)).expand_dims(
            {dim: inside.sizes[dim] for dim in groups}
        ),
        "doubtful": (inside & (status == Status.OUTSIDE_VALIDITY)).sum(rest),
        "open": ((status == Status.PENDING) | (status == Status.FAILED)).sum(rest),
        **{f"along {dim}": inside.any([other for other in rest if other != dim]) for dim in axes},
    }
    if "too_lossy" in bare:
        sums["lossy"] = (bare["too_lossy"] & known).sum(rest)
    if "may_be_usable" in bare:
        sums["near"] = (bare["may_be_usable"] & known).sum(rest)
    if kind.measure in bare and not kind.falling:
        sums |= _trusted_extremes(bare[kind.measure], inside, status, rest, "width")
    if name == "passband" and "below_cutoff" in bare:  # the ordinary band above it is far wider
        sums["below"] = (below := inside & bare["below_cutoff"]).sum(rest)
        sums |= _trusted_extremes(bare[kind.measure], below, status, rest, "below")
    found = read(xr.Dataset(sums))

    def words(part: xr.Dataset) -> str:
        count, total, doubtful, waiting = (
            int(part[key].sum()) for key in ("inside", "known", "doubtful", "open")
        )
        if not total:
            return "no point that has a result" + " so far" * bool(waiting)
        gaps = " that have a result" * (total < int(part["all"].sum()))
        text = _share(count, total, " computed so far" if waiting else gaps)
        for dim in axes if 0 < count < total else ():
            values = region[dim].values
            reached = values[part[f"along {dim}"].any([one for one in groups if one in part.dims]).values]
            if np.ptp(reached) < np.ptp(values):
                text += f", within {symbol(dim)} = {_span(region[dim], reached.min(), reached.max())}"
        text += f"; {doubtful:,} of them outside the model's validity" if doubtful else ""
        if "width all low" in part and np.isfinite(part["width all low"].min()):
            low, high, trust = _ends(part, "width")
            ends = dict.fromkeys(["up" if low < high / 100 else f"{low:.2g}", f"{high:.2g}"])
            text += f"; fractional width {' to '.join(ends)}{trust}"
        if "below" in part and (below := int(part["below"].sum())) < count:
            _, high, trust = _ends(part, "below")
            widest = f"and up to {high:.2g} at the {below:,} below cut-off{trust}"
            text += f", {widest if below else 'none of them below cut-off'}"
        if "lossy" in part and (lossy := int(part["lossy"].sum())):
            text += f"; at {lossy:,}{' more' * bool(count)} it exists but is too lossy"
        if "near" in part and (near := int(part["near"].sum())):
            text += f", at {near:,} of them by less than the screen's error"
        return text

    statement, whole = _STATEMENTS[name].format(within_limit(region)), found
    if "tolerance" in region.coords and name == "homogenization" and not region["tolerance"].ndim:
        statement += f" to an error of {region['tolerance'].item():g}"
    if "medium" in groups:
        statement, whole = f"{statement}, with the dynamic medium,", found.isel(medium=0)
    details = [f"{label}: {words(found.isel(at))}" for label, at in _groups(region, groups)]
    return Finding(f"{statement} at {words(whole)}.", details if len(details) > 1 else [])


def variable_finding(ds: xr.Dataset, name: str) -> Finding:
    """The range of a number, or how often a class or a yes occurs."""
    bare = ds.drop_vars(list(ds.coords))
    item, known, label = bare[name], has_result(bare), long_name(ds, name)
    label = name if label == name else f"The {label} ({name})"
    if classes(item) or item.dtype.kind == "b":
        labels = classes(item) or ("no", "yes")
        counts = read(
            xr.concat([((item == code) & known).sum() for code in range(len(labels))], "code")
        ).values
        total = int(sum(counts))
        shares = [f"{one} at {_share(int(n), total)}" for one, n in zip(labels, counts, strict=True) if n]
        return Finding(f"{label} is {'; '.join(shares) or 'not known at any point'}.", [])
    if item.dtype.kind == "c":
        is_material = record_of(ds) and name.partition("_")[0] in ("eps", "mu")  # whose sign matters most
        item, part = (item.real, "its real part") if is_material else (abs(item), "magnitude")
        label = f"{label}, in {part},"
    found = read(xr.Dataset(_trusted_extremes(item, known, bare["status"], [*map(str, item.dims)])))
    low, high, trust = _ends(found)
    ends = [int(end) if item.dtype.kind in "iu" and np.isfinite(end) else end for end in (low, high)]
    if not np.isfinite(ends[0]):
        return Finding(f"{label} has no value at any point.", [])
    span = _span(ds[name], *ends)
    return Finding(f"{label} {'ranges from' if ' to ' in span else 'is'} {span}{trust}.", [])
