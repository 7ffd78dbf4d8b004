"""Where each limit of the lattice of dipoles lies."""

import numpy as np
import pytest
from dipole_limits import (
    BC_SRR,
    HERTZ,
    LORENTZ,
    OUT,
    below_vacuum_rows,
    each,
    each_breakdown,
    fit_rows,
    loss_rows,
    lost,
    oblong_rows,
    point,
    range_rows,
    ring_rows,
    sample_rows,
    sum_rows,
    wire_rows,
)
from limit_table import LESSER, falling, missing, rising, rows
from reference import quietly
from ring_limits import Ring, bound, lattice_rows, on_axis_rows
from scipy.constants import c

SUM, BANDS, MODES, EDGES = (f"lattice.{name}" for name in ("interaction", "bands", "dispersion", "passband"))
MEDIUM, WAVE, SAMPLE = (f"lattice.{name}" for name in ("homogenization", "propagation", "transmission"))
LOSSY = f"{WAVE} {SAMPLE}"
ALL = f"{BANDS} {MODES} {EDGES} {MEDIUM} {LOSSY}"
FAST = f"{OUT} superluminal"
#: Its index is 1 + chi/2, and k chi starts to fall, so that waves outrun light, at sqrt(3) k0.
DILUTE = LORENTZ | {"f0": 0.1 * HERTZ, "strength": 1e-4}
THICK = BC_SRR | {"substrate_eps": 10.0, "ring_gap": 0.1}
SPARSE = LORENTZ | {"a": 30.0, "f0": 0.05 * HERTZ}  # its planes do not feel each other


def axial_band():
    return quietly(EDGES, **point(EDGES, SPARSE)).axial_lower.item()


TABLE = [
    *ring_rows(ALL),
    *wire_rows(ALL),
    *fit_rows(ALL, "a", "bc"),
    *sum_rows(ALL),
    *lattice_rows(ALL, "bc"),
    each(ALL, f"{OUT} board_loads_cell", THICK, c=bound(THICK, Ring.in_lattice, (1, None), 1, 2.2)),
    *below_vacuum_rows(ALL),
    each(f"{MODES} {MEDIUM} {LOSSY}", FAST, DILUTE, frequency=rising(0.1 * np.sqrt(3) * HERTZ)),
    each(BANDS, FAST, DILUTE | {"bands": 2}, qy=rising(0.1 * np.sqrt(3))),
    #
    each(
        SUM,
        "invalid extreme_cell",
        {"frequency": 1e-30 * HERTZ, "qy": 0},
        **dict.fromkeys("abc", rising(1e30)),
    ),
    each(SUM, "invalid extreme_cell", {}, c=(1e-3, 0.99e-3)),
    each(SUM, "invalid extreme_frequency", {}, frequency=rising(5 * c)),
    each(SUM, "invalid extreme_frequency", {}, frequency=falling(1e-30 * c)),
    each(SUM, "singular light_line", {}, qy=(0.500001, 0.5)),
    *(
        each(model, "invalid extreme_phase", base | {period: 2.0}, **{q: rising(-5e5)})
        for model, base in ((SUM, {}), (BANDS, LORENTZ))
        for q, period in (("qx", "a"), ("qy", "b"), ("qz", "c"))
    ),
    # Band 2 has k near qy, and the ring is 0.625 m across.
    each(BANDS, f"{OUT} electrically_large", BC_SRR | {"qy": 3.1, "qx": 1.4}, bands=(1, 2)),
    each_breakdown(BANDS, "invalid lost_band", "lattice.results.lowest_bands", lost),
    each_breakdown(
        f"{EDGES} {MEDIUM}",
        "invalid lost_band",
        "lattice.edges.edges",
        lambda found: found._replace(axial_upper=lost(found.axial_upper)),
    ),
    each(
        MODES,
        "singular flat_band",
        SPARSE | {"theta": 0.0},
        frequency=(lambda: 1.000001 * axial_band(), axial_band),
    ),
    each_breakdown(
        MODES, "failed lost_mode", "lattice.modes.modes_on_line", lambda found: found._replace(lost=True)
    ),
    each_breakdown(
        f"{MEDIUM} {WAVE}", "singular infinite_chi", "lattice.medium.inverse_susceptibility", lambda x: 0 * x
    ),
    each_breakdown(
        MEDIUM, "failed lost_contour", "lattice.homogenization.contour_errors", lambda got: (*got[:2], True)
    ),
    #
    *loss_rows(LOSSY),
    *oblong_rows(LOSSY),
    *range_rows(WAVE),
    *on_axis_rows(WAVE, "a", "bc", axis="x"),
    each(WAVE, f"{OUT} coaxial_rings", BC_SRR, axis=("y", "x")),
    each(WAVE, "invalid frequency_too_high", LORENTZ | {"axis": "x"}, a=(6.28, 2 * np.pi)),
    each(WAVE, "invalid frequency_too_high", LORENTZ | {"axis": "y"}, b=(6.28, 2 * np.pi)),
    each_breakdown(WAVE, "failed search_failed", "lattice.bloch.phase", lost),
    #
    *range_rows(SAMPLE),
    *sample_rows(SAMPLE, "lattice.stack.transmission", LORENTZ | {"frequency": 0.99 * HERTZ}),
    each(SAMPLE, "invalid grazing_incidence", LORENTZ, incidence_angle=(1.57, np.pi / 2)),
    each(SAMPLE, "invalid grazing_incidence", LORENTZ, incidence_angle=(-1.57, -np.pi / 2)),
    *(  # k period (1 + |sin|) = 2 pi
        each(
            SAMPLE,
            "invalid grating_lobe",
            LORENTZ | {"incidence_plane": plane, "incidence_angle": angle},
            LESSER,
            **{period: rising(8 * np.pi / 3)},
        )
        for plane, period, angle in (("xz", "a", np.pi / 6), ("yz", "b", -np.pi / 6))
    ),
]


@pytest.mark.parametrize("row", rows(TABLE))
def test_a_limit_starts_where_it_should(row):
    row.check()


def test_no_limit_is_missing_from_the_table():
    assert missing(TABLE, "lattice") == set()
