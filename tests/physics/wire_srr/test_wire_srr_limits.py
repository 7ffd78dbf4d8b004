"""Where each limit of the lattice of wires and rings lies."""

import numpy as np
import pytest
from dipole_limits import (
    BC_SRR,
    LORENTZ,
    OUT,
    below_vacuum_rows,
    each,
    each_breakdown,
    fit_rows,
    loss_rows,
    lost,
    point,
    range_rows,
    resonance,
    ring_rows,
    sample_rows,
)
from limit_table import LESSER, falling, missing, rising, rows
from reference import labels, quietly
from ring_limits import lattice_rows, on_board

MODE, EDGES, WAVE, SAMPLE = (
    f"wire_srr.{name}" for name in ("dispersion", "passband", "propagation", "transmission")
)
ALL = f"{MODE} {EDGES} {WAVE} {SAMPLE}"
PLANE_WAVE = LORENTZ | {"coupling": "plane_wave"}
WEAK = LORENTZ | {"strength": 1e-6}
TOUCHES = "invalid ring_touches_wire"


def radius_at(share):
    """That of the wires whose plasma frequency, by the thin-wire formula, is the ring's f0 over a share."""
    return lambda: np.exp(0.5273 - 2 * np.pi * (share / resonance(BC_SRR)) ** 2) / (2 * np.pi)


TABLE = [
    *ring_rows(ALL),
    *fit_rows(ALL, "b", "ac"),
    *lattice_rows(ALL, "c", a=1.2, wire_radius=0.1),
    *below_vacuum_rows(ALL),
    each(ALL, "invalid thick_wire", WEAK | {"b": 2.0}, LESSER, wire_radius=rising(0.5 / np.pi)),
    each(ALL, "invalid thick_wire", WEAK | {"b": 0.5}, LESSER, wire_radius=rising(0.25 / np.pi)),
    each(ALL, TOUCHES, on_board(1.0, 0.8), LESSER, wire_radius=rising(0.1)),
    each(ALL, TOUCHES, BC_SRR | {"ring_gap": 0.14, "wire_radius": 0.02}, LESSER, b=falling(0.18)),
    each(ALL, "invalid plane_wave_oblong", PLANE_WAVE, b=(1.0, 1.001)),
    each(ALL, "invalid extreme_cell", WEAK, a=(1 / 30, 0.0333)),
    each(ALL, f"{OUT} plane_wave_short_cell", PLANE_WAVE, c=(1.0, 0.999)),
    each(ALL, f"{OUT} strong_ring", LORENTZ | {"a": 2.0}, LESSER, strength=(2.0, 2.001)),
    each(ALL, f"{OUT} thick_wires", LORENTZ, wire_radius=(0.11, 0.111)),
    each(ALL, f"{OUT} thick_wires", LORENTZ | {"a": 0.7}, wire_radius=(0.11, 0.111)),
    each(ALL, f"{OUT} board_loads_wires", on_board(2.5, 0.1), substrate_thickness=(0.1, 0.1001)),
    each(ALL, f"{OUT} board_loads_wires", on_board(2.5, 0.2), LESSER, b=(2.0, 1.999)),
    each(ALL, f"{OUT} near_cutoff", BC_SRR | {"a": 1.3}, wire_radius=falling(radius_at(0.92), 0.01)),
    each(ALL, f"{OUT} near_cutoff", BC_SRR, wire_radius=rising(radius_at(1.25), 0.01)),
    # The sum of |log10| of k0 c, k c, strength/c^3 and wire_radius/c reaches 60.
    each(ALL, "invalid overflow", LORENTZ | {"wire_radius": 0.01}, LESSER, strength=(1e-57, 1e-59)),
    #
    *range_rows(f"{MODE} {WAVE} {SAMPLE}"),
    *loss_rows(f"{EDGES} {WAVE} {SAMPLE}"),
    *sample_rows(SAMPLE, "wire_srr.stack.transmission", LORENTZ),
    each(EDGES, "invalid band_too_high", WEAK, a=rising(2 * np.pi)),
    *(
        each_breakdown(
            MODE,
            "singular pole",
            "wire_srr.modes.dispersion",
            lambda found, n=name: found._replace(**{n: np.inf}),
        )
        for name in ("q_imag", "eps", "mu")
    ),
    each_breakdown(
        MODE, "failed search_failed", "wire_srr.modes.dispersion", lambda found: found._replace(mode_class=0)
    ),
    each_breakdown(
        EDGES,
        "failed search_failed",
        "wire_srr.band.passband",
        lambda found: found._replace(band_upper=lost(found.band_upper)),
    ),
    each_breakdown(
        EDGES, "failed search_failed", "wire_srr.lossy.usable", lost, LORENTZ | {"quality_factor": 100}
    ),
    each_breakdown(WAVE, "singular pole", "wire_srr.lossy.waves", lambda found: (found[0], 0 * found[1])),
    each_breakdown(WAVE, "failed search_failed", "wire_srr.lossy.waves", lost),
]


@pytest.mark.parametrize("row", rows(TABLE))
def test_a_limit_starts_where_it_should(row):
    row.check()


def test_no_limit_is_missing_from_the_table():
    """These models list the limits of every scatterer, but take no loaded wire."""
    of_wires = ("stubby_wire", "wire_outside_fit", "load_outside_fit")
    assert missing(TABLE, "wire_srr") == {(model, limit) for model in ALL.split() for limit in of_wires}


def test_rings_that_resonate_above_the_wires_band_leave_it_ok():
    inputs = BC_SRR | {"c": 3.5, "wire_radius": 1e-4}
    assert labels(quietly(MODE, **point(MODE, inputs)).reason) == "near_bragg"
    assert labels(quietly(EDGES, **point(EDGES, inputs)).status) == "ok"
