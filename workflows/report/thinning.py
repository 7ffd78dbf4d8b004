"""Which points the maps of a report keep, where the page has no room for all.

Every map gets the same steps for a control, so that a design stays chosen from one map to the next. The
steps of the best designs are kept first.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ..plots.colouring import SWATCH
from ..plots.views import evenly, share_out
from ..variables import is_text
from .maps import Map

#: The most slices of a line plot, as each is traced by itself.
_MOST_CURVES = 1000
#: The most points in one slice, and the number that a slice keeps before a control's steps give way.
_SLICE = {"grid": (120_000, 16_000), "lines": (5000, 1000), "scatter": (6000, 3000)}
_MOST_STEPS = 500  # of a slider, which has fewer pixels
_EVEN_STEPS = 3  # the ends and the middle, which the best designs never displace


def _counts(one: Map, room: float) -> dict[str, int]:
    """How many values each dimension can keep. Labels, such as the options, are thinned last."""
    ds, frame, controls = one.subject.ds, one.frame, one.controls
    own = [dim for dim in ds[SWATCH].dims if dim not in (*controls, *frame.dims)]
    points = room / one.bytes_per_point / math.prod(ds.sizes[dim] for dim in own)
    labels = share_out({dim: ds.sizes[dim] for dim in controls if is_text(ds[dim])}, max(1, points / 100))
    points /= math.prod(labels.values())
    steps = {dim: min(ds.sizes[dim], _MOST_STEPS) for dim in controls if dim not in labels}
    most, fair = _SLICE[frame.kind]
    count = math.prod(steps.values())
    one_slice = min(most, max(points / count, min(fair, points / min(count, 3 ** len(steps) * 3))))
    axes = share_out({dim: ds.sizes[dim] for dim in frame.dims}, max(one_slice, 4))
    slices = points / math.prod(axes.values())
    slices = min(slices, _MOST_CURVES / math.prod(labels.values())) if frame.kind == "lines" else slices
    return labels | axes | share_out(steps, max(1, slices))


def _positions(size: int, count: int, wanted: Sequence[int]) -> np.ndarray:
    """At most ``count`` out of ``size``: the first of those wanted, and even steps for the rest."""
    first = [*dict.fromkeys(wanted)][: max(count - _EVEN_STEPS, 1)]
    for even in range(count, 0, -1):
        found = np.union1d(np.arange(size)[evenly(size, even)], np.array(first, int))
        if len(found) <= count:
            return found
    return np.array(first)


def kept_positions(
    maps: Sequence[Map], designs: Sequence[Mapping[str, int]], room: float
) -> list[dict[str, np.ndarray]]:
    """For each map, the positions that it keeps along its dimensions. Together they take ``room`` bytes."""
    whole = [one.bytes_per_point * one.subject.ds[SWATCH].size for one in maps]
    counts = [_counts(one, room * size / sum(whole)) for one, size in zip(maps, whole, strict=True)]
    shared: dict[str, int] = {}
    for one, own in zip(maps, counts, strict=True):
        for dim in set(one.controls) & set(one.subject.ds["status"].dims):
            shared[dim] = min(own[dim], shared.get(dim, own[dim]))
    return [
        {
            dim: _positions(
                one.subject.ds.sizes[dim],
                shared.get(dim, count) if dim in one.controls else count,
                [design[dim] for design in designs if dim in design],
            )
            for dim, count in own.items()
        }
        for one, own in zip(maps, counts, strict=True)
    ]
