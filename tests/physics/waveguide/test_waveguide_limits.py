"""Where each limit of the loaded guide lies."""

import numpy as np
import pytest
from dipole_limits import (
    BC_SRR,
    COPPER,
    HERTZ,
    LORENTZ,
    OUT,
    SRR,
    WIRE,
    below_vacuum_rows,
    each,
    each_breakdown,
    fit_rows,
    loss_rows,
    lost,
    oblong_rows,
    point,
    range_rows,
    resonance,
    ring_rows,
    sample_rows,
    sum_rows,
    wire_rows,
)
from limit_table import LESSER, falling, missing, rising, rows
from reference import quietly
from ring_limits import Ring, bound, on_axis_rows, on_board
from scipy.constants import c as C0
from scipy.optimize import brentq

BANDS, MODES, EDGES, WAVE, SAMPLE = (
    f"waveguide.{name}" for name in ("bands", "dispersion", "passband", "propagation", "transmission")
)
ENDLESS = f"{BANDS} {MODES} {EDGES} {WAVE}"
ALL, LOSSY = f"{ENDLESS} {SAMPLE}", f"{EDGES} {WAVE} {SAMPLE}"
CUTOFF, BOARD, SECOND = (f"{OUT} {name}" for name in ("near_cutoff", "board_loads_cell", "second_dipole"))
FAST = f"{OUT} superluminal"
STRONG = LORENTZ | {"strength": 0.5}
AXIAL, ELECTRIC = {"loading": "magnetic_longitudinal"}, {"loading": "electric_transverse"}
THIN, THICK, DENSE = on_board(2.2, 0.115), on_board(4.0, 0.2), on_board(10.0, 0.5)
BC_BOARD = BC_SRR | {"substrate_eps": 4.0, "ring_gap": 0.05}
SPARSE = LORENTZ | {"c": 30.0, "f0": 0.05 * HERTZ}  # its scatterers do not feel each other
WEAK = LORENTZ | {"strength": 1e-6, "quality_factor": 100}  # its band is at k = 1 rad/m

FAR_ABOVE = LORENTZ | {"b": 0.6, "c": 0.6, "f0": 0.5 * HERTZ, "frequency": 4.6 * HERTZ}


def as_fast_as_light():
    def excess(strength):
        return (
            quietly(MODES, **point(MODES, FAR_ABOVE | {"strength": strength})).group_velocity.max() / C0 - 1
        )

    return brentq(excess, 0.01, 0.1)


def flat_band():
    return quietly(EDGES, **point(EDGES, SPARSE)).band_lower.item()


def axial(verdict, ring, before="", **inputs):
    """The sides of the guide are 2 m unless they are given. The one pair among the inputs is the step."""
    steps = {name: value for name, value in inputs.items() if isinstance(value, tuple)}
    return each(ENDLESS, verdict, ring | AXIAL | {"a": 2.0, "b": 2.0} | inputs, before, **steps)


MOVED = f"{OUT} metal_moves_band"
TABLE = [
    each(ALL, "invalid wrong_loading", BC_SRR, loading=("magnetic_transverse", "electric_transverse")),
    each(ALL, "invalid wrong_loading", SRR, loading=("magnetic_transverse", "electric_transverse")),
    each(ALL, "invalid wrong_loading", WIRE, loading=("electric_transverse", "magnetic_transverse")),
    *ring_rows(ALL),
    *wire_rows(ALL),
    *sum_rows(ALL),
    *below_vacuum_rows(ALL),
    each(f"{MODES} {WAVE}", FAST, FAR_ABOVE, strength=rising(as_fast_as_light)),
    each(SAMPLE, FAST, FAR_ABOVE | {"eps_feed": 0.7}, strength=rising(as_fast_as_light)),
    # No lowest band is known to be too fast. This one reaches 1.2 f0, from where its speed is looked at.
    each_breakdown(
        BANDS, FAST, "waveguide.images.speeds", lambda speeds: 0 * speeds + 1.01, STRONG | {"q": 0.1}
    ),
    each_breakdown(EDGES, FAST, "waveguide.images.speeds", lambda speeds: 0 * speeds + 1.01, STRONG),
    # Rings across the guide.
    *fit_rows(ALL, "a", "bc"),
    each(ALL, CUTOFF, BC_SRR, LESSER, a=rising(lambda: 0.92 * np.pi / resonance(BC_SRR))),
    each(ALL, CUTOFF, THIN, LESSER, a=bound(THIN, Ring.cutoff, (None, None), 1, 5)),
    each(ALL, CUTOFF, THIN, LESSER, a=falling(lambda: 1.25 * np.pi / resonance(THIN))),
    each(ALL, CUTOFF, THIN, LESSER, b=bound(THIN, Ring.cutoff, (1, None), 1, 5)),
    each(ALL, BOARD, THICK, c=bound(THICK, Ring.board_across, (1, None), 1, 3)),
    each(ENDLESS, BOARD, THICK | {"a": 6.0}, substrate_thickness=(0.12, 0.1201)),  # a mean eps of 1.06
    each(ALL, SECOND, BC_SRR | {"b": 2.0}, c=bound(BC_SRR, Ring.second_across, (1, 2, None), 1, 6)),
    each(ALL, SECOND, BC_BOARD | {"b": 2.0}, c=bound(BC_BOARD, Ring.second_across, (1, 2, None), 1, 6)),
    each(ALL, SECOND, THIN | {"b": 2.2}, c=bound(THIN, Ring.second_across, (1, 2.2, None), 4, 0.8)),
    each(ALL, SECOND, SRR | {"c": 2.0}, a=bound(SRR, Ring.second_across, (None, 1, 2), 1, 2.2)),
    # Rings on its axis.
    *fit_rows(ENDLESS, "c", "ab", **AXIAL),
    *on_axis_rows(ENDLESS, "c", "ab", **AXIAL),
    axial(CUTOFF, THIN, LESSER, b=bound(THIN, Ring.cutoff, (1, None), 1, 5)),
    axial(BOARD, DENSE, LESSER, c=3.0, a=bound(DENSE, Ring.board_along, (3, None), 2, 3.5)),
    axial(SECOND, THIN, c=bound(THIN, Ring.second_along, (None, 2), 0.9, 4)),
    axial(SECOND, BC_BOARD, c=bound(BC_BOARD, Ring.second_along, (None, 2), 1.5, 5)),
    #
    each(BANDS, "invalid extreme_phase", LORENTZ | {"c": 2.0}, q=rising(5e5)),
    each_breakdown(BANDS, "invalid lost_band", "waveguide.images.band", lost),
    each_breakdown(EDGES, "invalid lost_band", "waveguide.images.passband", lost),
    each(MODES, "singular flat_band", SPARSE, frequency=(lambda: 1.000001 * flat_band(), flat_band)),
    each_breakdown(
        MODES, "failed lost_mode", "waveguide.images.modes", lambda found: found._replace(lost=True)
    ),
    #
    *loss_rows(LOSSY),
    each(EDGES, MOVED, SRR | COPPER, metal_thickness=rising(0.0125 / 3)),
    each(EDGES, MOVED, SRR | COPPER | {"substrate_eps": 1.4}, LESSER, metal_thickness=rising(0.005)),
    each(EDGES, MOVED, BC_SRR | COPPER | {"substrate_eps": 7.0}, metal_thickness=rising(0.004714)),
    *oblong_rows(LOSSY),
    *range_rows(f"{WAVE} {SAMPLE}"),
    each(EDGES, "invalid band_too_high", WEAK, c=rising(np.pi)),
    each(EDGES, "invalid band_too_high", WEAK, b=rising(2 * np.pi)),
    each_breakdown(
        EDGES, "failed search_failed", "lattice.bloch.usable", lost, LORENTZ | {"quality_factor": 100}
    ),
    each_breakdown(WAVE, "failed search_failed", "lattice.bloch.phase", lost),
    #
    *sample_rows(SAMPLE, "lattice.stack.transmission", LORENTZ),
    each(
        SAMPLE,
        "invalid longitudinal_loading",
        LORENTZ,
        loading=("magnetic_transverse", "magnetic_longitudinal"),
    ),
    each(
        SAMPLE,
        "invalid longitudinal_loading",
        LORENTZ,
        loading=("electric_transverse", "electric_longitudinal"),
    ),
    # At k = 0.5 rad/m, a feed's mode with the cut-off n pi travels from eps_feed = (2 pi n)^2.
    each(SAMPLE, "invalid feed_cut_off", LORENTZ | {"b": 0.8}, eps_feed=falling(4 * np.pi**2)),
    each(SAMPLE, "invalid feed_cut_off", LORENTZ | ELECTRIC | {"a": 0.8}, eps_feed=falling(4 * np.pi**2)),
    each(SAMPLE, f"{OUT} overmoded_feed", LORENTZ | {"b": 0.6}, eps_feed=rising(36 * np.pi**2)),  # TE30
    each(SAMPLE, f"{OUT} overmoded_feed", LORENTZ | {"b": 2.0}, eps_feed=rising(8 * np.pi**2)),  # TE12
    each(SAMPLE, f"{OUT} overmoded_feed", LORENTZ | ELECTRIC | {"a": 2.0}, eps_feed=rising(8 * np.pi**2)),
]


@pytest.mark.parametrize("row", rows(TABLE))
def test_a_limit_starts_where_it_should(row):
    row.check()


def test_no_limit_is_missing_from_the_table():
    """A sample takes no longitudinal loading, and so has no rings on one axis."""
    assert missing(TABLE, "waveguide") == {(SAMPLE, "coaxial_rings")}
