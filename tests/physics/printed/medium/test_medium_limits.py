"""Where each limit of the medium models lies. Those of the design are tested with the bands."""

import numpy as np
import pytest
from limit_table import breakdown, crossing, falling, missing, rising, rows
from medium_designs import bragg_frequency
from reference import quietly

import metasweep as ms
from metasweep.physics.constants import C0
from metasweep.physics.printed.limits import DESIGN_LIMITS, LOSS_LIMITS
from metasweep.physics.printed.medium.models import MEDIUM_MODELS

VERDICT, MEDIUM, TENSOR, WAVE, SAMPLE = NAMES = [model.name for model in MEDIUM_MODELS]
OUT = "outside_validity"
RING = {
    "setting": "lattice",
    "ring": "single",
    "a": 1.0,
    "b": 1.0,
    "c": 1.0,
    "ring_size": 0.6,
    "strip_width": 0.06,
}
RING |= {"substrate_eps": 2.2, "substrate_thickness": 0.05, "frequency": 2e7}
LOADED = RING | {"capacitance": 1e-10, "frequency": None}
ROW = RING | {"cells": 1}
GUIDE = ROW | {"setting": "guide", "b": 0.7, "eps_feed": 100.0}
PLAIN_GUIDE = GUIDE | {"substrate_eps": 1.0}
COPPER = {"conductivity": 5.8e7, "metal_thickness": 1e-3}
SKIN_DEPTH = 1 / np.sqrt(np.pi * 2e7 * 4e-7 * np.pi * 5.8e7)


def each(models, verdict, base, before="", **steps):
    return [
        row
        for model in models
        for row in crossing(model, verdict, base | ({"cells": 1} if model == SAMPLE else {}), before, **steps)
    ]


def cells_for_200_decibels():
    wave = quietly(SAMPLE, **GUIDE | {"cells": np.arange(1.0, 15)})
    return int((wave.insertion_loss <= 200).sum())


LOSSY = [MEDIUM, TENSOR, WAVE, SAMPLE]
TABLE = [
    each(NAMES, "invalid does_not_fit", RING, b=(0.7, 0.6)),
    each(NAMES, "invalid wide_cell", RING | {"frequency": 1e6}, a=(2.0, 10.01)),
    crossing(WAVE, "invalid wide_cell", RING | {"frequency": 1e6}, a=(10.0, 10.01)),
    crossing(MEDIUM, "invalid wide_cell", RING | {"frequency": 1e6, "b": 3.125}, a=(8.0, 8.01)),
    each(NAMES, "invalid frequency_too_low", RING, frequency=falling(1e-4 * C0 / (2 * np.pi))),
    each(LOSSY, "invalid frequency_too_high", RING, frequency=rising(bragg_frequency(RING))),
    *(
        crossing(
            model, "invalid frequency_too_high", cell, frequency=rising(bragg_frequency(cell, model == WAVE))
        )
        for model, cell in (
            (MEDIUM, RING | {"a": 1.5}),
            (WAVE, RING | {"setting": "guide", "a": 3.0}),
            (WAVE, RING | {"b": 2.5}),
            (WAVE, RING | {"setting": "parallel_plate", "b": 1.5}),
        )
    ),
    each(NAMES, f"{OUT} beyond_basis", LOADED, relative_frequency=(3.0, 3.01)),
    each(LOSSY, f"{OUT} thin_metal", RING | COPPER, metal_thickness=falling(3 * SKIN_DEPTH)),
    each(LOSSY, f"{OUT} rough_metal", RING | COPPER, roughness=rising(SKIN_DEPTH)),
    crossing(VERDICT, "invalid wire_in_verdict", RING, wire_width=(None, 0.05)),
    crossing(VERDICT, f"{OUT} near_bragg", RING, frequency=rising(0.8 * bragg_frequency(RING))),
    crossing(MEDIUM, f"{OUT} wire_drives_ring", RING | {"wire_width": 0.05}, split_axis=("y", "z")),
    *(
        crossing(TENSOR, "invalid beyond_zone", RING, **{name: (-3.1416, -3.15)})
        for name in ("qx", "qy", "qz")
    ),
    each(
        [WAVE], f"{OUT} opaque_cell", RING | {"setting": "guide", "b": 0.45, "ring_size": 0.3}, a=(0.56, 0.5)
    ),
    each(
        [SAMPLE],
        f"{OUT} opaque_cell",
        GUIDE | {"b": 0.45, "ring_size": 0.3, "eps_feed": 250.0},
        a=(0.56, 0.5),
    ),
    crossing(
        WAVE,
        "singular mode_at_cutoff",
        RING | {"setting": "guide", "a": 1.5, "substrate_eps": 1.0},
        frequency=(1.000001 * C0 / 3, C0 / 3),
    ),
    crossing(
        SAMPLE,
        "singular mode_at_cutoff",
        PLAIN_GUIDE | {"a": 1.5, "eps_feed": 2.0},
        frequency=(1.000001 * C0 / 3, C0 / 3),
    ),
    crossing(SAMPLE, "invalid wire_on_the_end", ROW | {"ring": "bc_srr"}, wire_width=(None, 0.05)),
    crossing(SAMPLE, "invalid negative_margin", ROW, board_margin=(0.0, -1e-6)),
    crossing(SAMPLE, "invalid narrow_feed", GUIDE, feed_width=(1.0, 0.999)),
    crossing(
        SAMPLE, "invalid wide_feed", GUIDE | {"eps_feed": 1.0, "frequency": 8e6}, feed_width=(30.0, 30.1)
    ),
    crossing(SAMPLE, "invalid feed_cut_off", GUIDE, frequency=falling(C0 / 20)),
    crossing(SAMPLE, "invalid feed_cut_off", GUIDE | {"eps_feed": 1.0}, feed_width=falling(C0 / 4e7)),
    crossing(SAMPLE, "invalid cell_count", ROW, cells=(200, 201)),
    crossing(SAMPLE, "invalid cell_count", ROW, cells=(2, 2.5)),
    crossing(
        SAMPLE,
        f"{OUT} opaque_sample",
        GUIDE,
        cells=(cells_for_200_decibels, lambda: cells_for_200_decibels() + 1),
    ),
    crossing(SAMPLE, f"{OUT} ring_near_end", ROW, ring_size=(0.9, 0.901)),
    crossing(SAMPLE, f"{OUT} ring_near_end", ROW | {"ring_size": 0.94}, board_margin=(0.02, 0.0199)),
    crossing(SAMPLE, f"{OUT} overmoded_feed", GUIDE, frequency=rising(C0 / 14)),
    crossing(SAMPLE, f"{OUT} overmoded_feed", GUIDE | {"feed_width": 2.0}, frequency=rising(C0 / 20)),
    crossing(SAMPLE, f"{OUT} overmoded_feed", ROW | {"eps_feed": 100.0}, frequency=rising(C0 / 10)),
    crossing(
        SAMPLE,
        f"{OUT} overmoded_feed",
        ROW | {"eps_feed": 100.0, "setting": "parallel_plate"},
        frequency=rising(C0 / 20),
    ),
    *(
        breakdown(
            name,
            "invalid unresolved",
            RING | ({"cells": 1} if name == SAMPLE else {}),
            "printed.medium.solve.prepare_one",
            lambda _: None,
        )
        for name in NAMES
    ),
]


@pytest.mark.parametrize("row", rows(TABLE))
def test_a_limit_starts_where_it_should(row):
    row.check()


def test_no_limit_is_missing_from_the_table():
    """A limit that is a test of the design's inputs is the very one of the bands."""
    shared = {limit.name for limit in (*DESIGN_LIMITS, *LOSS_LIMITS) if limit.when}
    for model in MEDIUM_MODELS:
        assert set(DESIGN_LIMITS) <= set(model.limits)
    assert {
        (model, name) for model, name in missing(TABLE, "printed") if model in NAMES and name not in shared
    } == set()


def test_what_a_model_cannot_take_is_refused():
    with pytest.raises(ms.InputError, match="feed_width: it belongs to setting = guide"):
        ms.evaluate(SAMPLE, **ROW, feed_width=2.0)
    with pytest.raises(ms.InputError, match="setting"):
        ms.evaluate(WAVE, **RING | {"setting": "axial_guide"})
    with pytest.raises(ms.InputError, match="setting"):
        ms.evaluate(MEDIUM, **RING | {"setting": "guide"})
