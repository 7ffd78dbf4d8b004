"""A family's limits as a table: for each one, two points that lie just to either side of it.

    TABLE = [
        crossing("wires.plasma", "invalid wires_touch", {"a": 1.0}, wire_radius=(0.499, 0.5)),
    ]

    @pytest.mark.parametrize("row", rows(TABLE))
    def test_a_limit_starts_where_it_should(row):
        row.check()

    def test_no_limit_is_missing():
        assert missing(TABLE, "wires") == set()

Give a limit one row for each of its bounds, and for each input that moves a bound. One that no known input
reaches gets a `breakdown`. Where models share a limit, its bounds are tested on the first that is named, and
each of the others gets one row.
"""

import functools
import pkgutil
from collections.abc import Callable
from typing import NamedTuple

import pytest
from reference import labels, quietly

import metasweep as ms
from metasweep.physics.record import Status

#: As ``before``: the inner point may meet any limit that could not hide the one of the row.
LESSER = "a lesser limit"


def _lesser(model, name):
    """The reasons that yield to that limit, except failures."""
    ranked = sorted(ms.models()[model].limits, key=lambda limit: limit.status == Status.OUTSIDE_VALIDITY)
    later = ranked[[limit.name for limit in ranked].index(name) + 1 :]
    return {"none", *(limit.name for limit in later if limit.status != Status.FAILED)}


class Row(NamedTuple):
    model: str
    status: str
    limit: str
    inside: dict
    outside: dict
    before: str
    spoiled: tuple[str, Callable] | None = None
    repeats: bool = False  # the bound of another model's row

    def evaluate(self, inputs):
        given = {name: value for name, value in inputs.items() if value is not None}
        return quietly(self.model, **{name: x() if callable(x) else x for name, x in given.items()})

    def check(self):
        inside = self.evaluate(self.inside)
        with pytest.MonkeyPatch.context() as patch:
            if self.spoiled:
                target, spoil = self.spoiled
                sound = pkgutil.resolve_name(target)
                patch.setattr(target, lambda *args, **kwargs: spoil(sound(*args, **kwargs)))
            outside = self.evaluate(self.outside)

        if self.before == LESSER:
            assert str(labels(inside.reason)) in _lesser(self.model, self.limit), labels(inside.reason)
        elif self.before:
            assert labels(inside.reason) == self.before, labels(inside.reason)
        else:
            assert labels(inside.status) == "ok", labels(inside.reason)
        verdict = str(labels(outside.status)), str(labels(outside.reason))
        assert verdict == (self.status, self.limit), verdict

        if self.status != "outside_validity":
            outputs = ms.models()[self.model].outputs
            numbers = [item.name for item in outputs if item.dtype in (float, complex) and not item.classes]
            assert all(outside[name].isnull().all() for name in numbers if name in outside.data_vars)


def crossing(models, verdict, base, before="", **steps):
    """The rows of one bound.

    Args:
        models: The names of those that have it, with spaces between.
        verdict: The status beyond the bound, a space, and the limit's name.
        base: The inputs of both points.
        before: The limit that the inner point already meets, if it is not `ok`.
        steps: For each input that differs, its inner and its outer value. None leaves it out, and a
            function is called for it when the row is checked.
    """
    inside, outside = (base | {name: pair[side] for name, pair in steps.items()} for side in (0, 1))
    return shared([Row(model, *verdict.split(), inside, outside, before) for model in models.split()])


def shared(group):
    """The rows of one bound, of which all but the first repeat it."""
    return [row._replace(repeats=number > 0) for number, row in enumerate(group)]


def repeated(groups):
    """Rows whose bounds are all tested on another model."""
    return [[row._replace(repeats=True) for row in group] for group in groups]


def breakdown(models, verdict, base, function, spoil):
    """The rows of a limit that is met by spoiling what a function, named from ``physics`` on, returns."""
    spoiled = (f"metasweep.physics.{function}", spoil)
    return [row._replace(spoiled=spoiled) for row in crossing(models, verdict, base)]


def rising(bound, step=1e-3):
    """A value just below a bound, and one just above. The bound may be a function that finds it."""
    if not callable(bound):
        return bound * (1 - step), bound * (1 + step)
    once = functools.cache(bound)
    return lambda: once() * (1 - step), lambda: once() * (1 + step)


def falling(bound, step=1e-3):
    return rising(bound, step)[::-1]


def rows(table):
    everything = [row for group in table for row in group]
    kept = [row for row in everything if not row.repeats]
    for row in everything:
        if not any((other.model, other.limit) == (row.model, row.limit) for other in kept):
            kept.append(row)
    return [pytest.param(row, id=f"{row.model}-{row.limit}") for row in kept]


def missing(table, *families):
    """Each (model, limit) that has no row, of the models whose names start with one of those words."""
    models = [model for name, model in ms.models().items() if name.partition(".")[0] in families]
    assert models, families
    listed = {(row.model, row.limit) for group in table for row in group}
    return {(model.name, limit.name) for model in models for limit in model.limits} - listed
