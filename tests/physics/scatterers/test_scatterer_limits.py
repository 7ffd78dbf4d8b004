"""Where each limit of a scatterer alone lies."""

import numpy as np
import pytest
from dipole_limits import (
    BC_SRR,
    COPPER,
    HERTZ,
    LORENTZ,
    OUT,
    PAPER,
    SRR,
    WIRE,
    each,
    loss_rows,
    ring_rows,
    wire_rows,
)
from limit_table import missing, rising, rows

ALPHA = "scatterer.polarizability"
BOTH = f"scatterer {ALPHA}"
STRIP, GAP, LARGE = (
    f"{OUT} {name}" for name in ("strip_outside_fit", "gap_outside_fit", "electrically_large")
)
THIRD = 2 * np.pi / 3 * HERTZ  # the frequency at which 1 m is a third of a wavelength


def edge_coupled(verdict, strip_width=(0.05, 0.05), ring_gap=(0.0125, 0.0125)):
    """At a mean radius of 0.25 m."""
    inner = tuple(0.25 - w - d / 2 for w, d in zip(strip_width, ring_gap, strict=True))
    return each(BOTH, verdict, SRR, ring_radius=inner, strip_width=strip_width, ring_gap=ring_gap)


TABLE = [
    *ring_rows(BOTH),
    *wire_rows(BOTH),
    *loss_rows(BOTH),
    each(BOTH, "invalid no_inductance", WIRE | PAPER, inductance=(1e-5, 0)),
    each(BOTH, "invalid stubby_wire", WIRE | PAPER, wire_radius=(0.249, 0.25)),
    each(BOTH, STRIP, BC_SRR, strip_width=(0.005, 0.00499)),
    each(BOTH, GAP, BC_SRR, ring_gap=(0.15, 0.151)),
    edge_coupled(STRIP, strip_width=(0.005, 0.00499)),
    edge_coupled(STRIP, strip_width=(0.1, 0.101)),
    edge_coupled(GAP, ring_gap=(0.0025, 0.00249)),
    edge_coupled(GAP, ring_gap=(0.075, 0.0751)),
    each(BOTH, f"{OUT} wire_outside_fit", WIRE, wire_radius=(2.5e-5, 2.49e-5)),
    each(BOTH, f"{OUT} substrate_outside_fit", SRR, substrate_eps=(1, 0.999)),
    each(BOTH, f"{OUT} thick_metal", SRR | COPPER | {"ring_gap": 0.05}, metal_thickness=(0.0125, 0.0126)),
    each(ALPHA, LARGE, BC_SRR, frequency=rising(THIRD / 0.625)),
    each(ALPHA, LARGE, BC_SRR | {"eps_host": 4}, frequency=rising(THIRD / 0.625 / 2)),
    each(ALPHA, LARGE, SRR | {"substrate_eps": 7}, frequency=rising(THIRD / 0.6125 / 2)),  # it sees (7 + 1)/2
    each(ALPHA, LARGE, WIRE, frequency=rising(THIRD / 0.5)),
    each(ALPHA, "invalid overflow", LORENTZ, frequency=(1e100, 1e300)),
]


@pytest.mark.parametrize("row", rows(TABLE))
def test_a_limit_starts_where_it_should(row):
    row.check()


def test_no_limit_is_missing_from_the_table():
    assert missing(TABLE, "scatterer") == set()
