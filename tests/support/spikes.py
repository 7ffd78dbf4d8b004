"""A scan for false roots: results that jump away from their neighbours on a fine line, and back.

    def draw(rng):
        return {"a": 1e-2, "thickness": rng.uniform(0.01, 0.04), "wire_radius": 1e-3}, "thickness"

    found = scan("pins.stopband", draw, {"stop_lower": 1e-3}, lines=lines(10))
    assert found.spikes == [] and found.points > 1000

METASWEEP_DESIGNS sets the number of lines. Only points that are `ok`, with their neighbours, are judged.
"""

import os
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.lib.stride_tricks import sliding_window_view
from reference import quietly

from metasweep.physics.record import Status

_SIDE = 3  # neighbours on each side, so that a spike may be up to three points wide
_STANDS_OUT = 4  # times the usual difference between those neighbours
_HALVINGS = 24  # of a step. A jump that outlasts them is no steep slope


class Spike(NamedTuple):
    """``inputs`` evaluate to ``values``, of which the middle one is the spike, or follows the step."""

    output: str
    inputs: dict
    values: list


class Scan(NamedTuple):
    points: int  # that were judged
    spikes: list[Spike]


def lines(in_ci):
    return int(os.environ.get("METASWEEP_DESIGNS", in_ci))


def scan(model, draw, outputs, *, lines, points=200, span=0.02, steps=False, seed=0):
    """Look for spikes along so many lines, each of so many points.

    Args:
        draw: From a random generator, a design's inputs and the name of the one that varies. That runs from
            its value to 1 + ``span`` times it, unless it is an array already.
        outputs: For each, the relative jump that is too small to count, or that and an absolute one.
            A lone NaN counts, and a lone number among NaNs. An output with poles cannot be judged.
        steps: Also report a jump that does not come back.
    """
    judged, spikes = 0, []
    for number in range(lines):
        inputs, name = draw(np.random.default_rng([seed, number]))
        line = inputs[name] if np.ndim(inputs[name]) else inputs[name] * np.linspace(1, 1 + span, points)

        def along(values, inputs=inputs, name=name):
            return quietly(model, **inputs | {name: xr.DataArray(values, dims="line")})

        ds = along(line)
        sound = sliding_window_view(ds.status.values == Status.OK, 2 * _SIDE + 1).all(axis=-1)
        judged += int(sound.sum())
        for output, least in outputs.items():
            for column, values in enumerate(_columns(ds, output)):
                relative, absolute = least if isinstance(least, tuple) else (least, 0.0)
                floor = np.nan_to_num(relative * abs(values)) + absolute
                for i, other in _suspects(values, sound, floor, steps):
                    if _jumps(along, output, column, line[[i, other]], values[[i, other]], floor[i]):
                        near = slice(i - 1, i + 2)
                        spikes.append(
                            Spike(output, inputs | {name: line[near].tolist()}, values[near].tolist())
                        )
    return Scan(judged, spikes)


def _columns(ds, output):
    """A row along the line for each entry of the output's own dimensions."""
    values = ds[output].transpose(..., "line").values
    values = values.reshape(-1, values.shape[-1])
    return np.concatenate([values.real, values.imag]) if np.iscomplexobj(values) else values.astype(float)


def _distance(first, second):
    """Infinite between a number and NaN."""
    return np.where(np.isnan(first) != np.isnan(second), np.inf, np.nan_to_num(abs(first - second)))


def _suspects(values, sound, floor, steps):
    """Each point that stands out, and the neighbour from which it differs most."""
    windows = sliding_window_view(values, 2 * _SIDE + 1)
    differences = _distance(windows[:, 1:], windows[:, :-1])
    usual = np.sort(differences, axis=-1)[:, -3]  # a spike makes the two greatest
    if steps:
        away = differences[:, _SIDE - 1]
        away = np.where(np.isinf(away), 0.0, away)  # a mode may end
    else:
        away = _distance(windows[:, _SIDE], np.sort(windows, axis=-1)[:, _SIDE])  # NaN sorts last
    for at in np.flatnonzero(sound & (away > _STANDS_OUT * usual + floor[_SIDE:-_SIDE])):
        i = at + _SIDE
        yield i, i - 1 if differences[at, _SIDE - 1] >= differences[at, _SIDE] else i + 1


def _jumps(along, output, column, ends, values, floor):
    """Whether a difference between two points remains, however near they are brought."""
    for _ in range(_HALVINGS):
        middle = ends.mean(keepdims=True)
        value = _columns(along(middle), output)[column, 0]
        nearer = np.argmin(_distance(values, value))
        ends[nearer], values[nearer] = middle[0], value
        if _distance(*values) <= floor:
            return False
    return True
