"""Where each limit of the chain and of the grid lies."""

import numpy as np
import pytest
from dipole_limits import (
    HERTZ,
    LORENTZ,
    OUT,
    below_vacuum_rows,
    each,
    each_breakdown,
    fit_rows,
    ring_rows,
    wire_rows,
)
from limit_table import LESSER, falling, missing, rising, rows
from reference import quietly
from ring_limits import NARROW, in_line_rows
from scipy.optimize import brentq

CHAINS, GRID = "chain.bands chain.dispersion chain.passband", "grid.dispersion"
GUIDED = f"{CHAINS} {GRID}"
FAST = f"{OUT} superluminal"
ALONG = {"orientation": "longitudinal"}


def as_fast_as_light(q):
    """The strength from which a longitudinal chain's band outruns light, at one of these q."""

    def excess(strength):
        chain = LORENTZ | ALONG | {"a": 1.0, "strength": strength}
        below, above = (
            quietly("chain.bands", **chain, q=q + step).frequency.values for step in (-1e-5, 1e-5)
        )
        return np.nanmax(above - below) / (2e-5 * HERTZ) - 1

    return lambda: brentq(excess, 1, 1.5, xtol=1e-5)


TABLE = [
    *ring_rows(GUIDED),
    *wire_rows(GUIDED),
    *below_vacuum_rows(GUIDED),
    each(GUIDED, "invalid overflow", LORENTZ, strength=falling(1e-30)),
    each(GUIDED, "invalid overflow", LORENTZ, LESSER, f0=rising(1e30 * HERTZ)),
    #
    *fit_rows(CHAINS, "a", "", **ALONG),
    *fit_rows(CHAINS, "", "a"),
    *in_line_rows(CHAINS, "a", **ALONG),
    each(CHAINS, f"{OUT} strong_coupling", LORENTZ | ALONG, LESSER, strength=(1.5, 1.501)),
    each(CHAINS, f"{OUT} strong_coupling", LORENTZ | {"a": 2.0}, LESSER, strength=(40, 40.01)),
    each(CHAINS, f"{OUT} coaxial_rings", NARROW | {"a": 0.72}, orientation=("transverse", "longitudinal")),
    each("chain.bands", FAST, LORENTZ | ALONG | {"q": 2.7}, strength=rising(as_fast_as_light(2.7))),
    each(
        "chain.passband", FAST, LORENTZ | ALONG, strength=rising(as_fast_as_light(np.linspace(1, 3.1, 400)))
    ),
    each("chain.interaction", "invalid overflow", {}, q=rising(1e9)),
    each("chain.bands", "invalid overflow", LORENTZ, q=rising(1e9)),
    each("chain.interaction", "singular light_line", {}, q=(0.500001, 0.5)),
    each(
        "chain.interaction",
        "singular light_line",
        {"q": 2 * np.pi - 0.5},
        orientation=("longitudinal", "transverse"),
    ),
    #
    *fit_rows(GRID, "a", "b"),
    *in_line_rows(GRID, "a"),
    each(GRID, "invalid elongated_cell", LORENTZ | {"strength": 1e-13}, a=(1.001e-4, 0.999e-4)),
    each("grid.interaction", "invalid elongated_cell", {}, b=(1.001e-4, 0.999e-4)),
    each("grid.interaction", "invalid sparse_grid", {"b": 4.0}, frequency=rising(150 * HERTZ)),
    each("grid.interaction", "invalid overflow", {}, qx=rising(1e9)),
    each("grid.interaction", "singular light_line", {}, qy=(0.500001, 0.5)),
    each_breakdown(
        GRID, "failed unresolved", "open_arrays.grid.dispersion", lambda found: found._replace(total=-1)
    ),
]


@pytest.mark.parametrize("row", rows(TABLE))
def test_a_limit_starts_where_it_should(row):
    row.check()


def test_no_limit_is_missing_from_the_table():
    assert missing(TABLE, "chain", "grid") == set()
