"""A family's limits as a table: for each one, two points that lie just to either side of it.

    TABLE = [
        crossing("wires.plasma", "invalid wires_touch", {"a": 1.0}, wire_radius=(0.499, 0.5)),
    ]

    @pytest.mark.parametrize("row", rows(TABLE))
    def test_a_limit_starts_where_it_should(row):
        row.check()

    def test_no_limit_is_missing():
        assert missing(TABLE, "wires") == set()

Give a limit one row for each of its bounds, and for each input that moves a bound.
"""

from typing import NamedTuple

import pytest
from reference import labels, quietly

import metasweep as ms


class Row(NamedTuple):
    model: str
    status: str
    limit: str
    inside: dict
    outside: dict
    before: str

    def evaluate(self, inputs):
        return quietly(self.model, **{name: value for name, value in inputs.items() if value is not None})

    def check(self):
        inside, outside = self.evaluate(self.inside), self.evaluate(self.outside)
        if self.before:
            assert labels(inside.reason) == self.before, labels(inside.reason)
        else:
            assert labels(inside.status) == "ok", labels(inside.reason)
        verdict = str(labels(outside.status)), str(labels(outside.reason))
        assert verdict == (self.status, self.limit), verdict

        if self.status != "outside_validity":
            numbers = [
                item.name for item in ms.models()[self.model].outputs if item.dtype in (float, complex)
            ]
            assert all(outside[name].isnull().all() for name in numbers if name in outside.data_vars)


def crossing(models, verdict, base, before="", **steps):
    """The rows of one bound.

    Args:
        models: The names of those that have it, with spaces between.
        verdict: The status beyond the bound, a space, and the limit's name.
        base: The inputs of both points.
        before: The limit that the inner point already meets, if it is not `ok`.
        steps: For each input that differs, its inner and its outer value. None leaves it out.
    """
    inside, outside = (base | {name: pair[side] for name, pair in steps.items()} for side in (0, 1))
    return [Row(model, *verdict.split(), inside, outside, before) for model in models.split()]


def rows(table):
    return [pytest.param(row, id=f"{row.model}-{row.limit}") for group in table for row in group]


def missing(table, *families):
    """Each (model, limit) that has no row, of the models whose names start with one of those words."""
    models = [model for name, model in ms.models().items() if name.partition(".")[0] in families]
    assert models, families
    listed = {(row.model, row.limit) for group in table for row in group}
    return {(model.name, limit.name) for model in models for limit in model.limits} - listed
