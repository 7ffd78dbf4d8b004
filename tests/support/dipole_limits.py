"""The rows of `limit_table` that the models of scatterers share. The usual cell is a cube of 1 m."""

import numpy as np
from limit_table import LESSER, breakdown, crossing, falling, rising, shared
from reference import quietly
from scipy.constants import c, mu_0
from scipy.optimize import brentq

import metasweep as ms

HERTZ = c / (2 * np.pi)  # the frequency at which k = 1 rad/m
OUT = "outside_validity"

LORENTZ = {"scatterer": "lorentz", "f0": HERTZ, "strength": 0.1}
#: Both rings have a mean radius of 0.25 m. They are 0.625 m and 0.6125 m across.
BC_SRR = {"scatterer": "bc_srr", "ring_radius": 0.25, "strip_width": 0.125, "ring_gap": 0.0125}
SRR = {"scatterer": "srr", "ring_radius": 0.19375, "strip_width": 0.05, "ring_gap": 0.0125}
WIRE = {"scatterer": "loaded_wire", "half_length": 0.25, "wire_radius": 0.00125, "inductance": 1e-5}
PAPER = {"circuit": "paper"}
COPPER = {"conductivity": 5.8e7, "metal_thickness": 1e-3}

_POINT = {
    **dict.fromkeys("abc", 1.0),
    "frequency": 0.5 * HERTZ,
    "q": 2.0,
    "qx": 0.0,
    "qy": 0.4,
    "qz": 0.0,
    "theta": np.pi / 2,
    "phi": 0.0,
    "bands": 1,
    "cells": 1,
    "eps_feed": 50.0,
    "orientation": "transverse",
}


def point(model, base):
    """Of ``base`` and an ordinary point, the inputs that the model has."""
    kind = "electric" if base.get("scatterer") == "loaded_wire" else "magnetic"
    usual = _POINT | {"loading": f"{kind}_transverse"}
    usual |= {"wire_radius": 0.02} if model.startswith("wire_srr") else {}
    record = ms.models()[model]
    return {name: value for name, value in usual.items() if record.input(name)} | base


def each(models, verdict, base, before="", **steps):
    """`crossing`, at the `point` of each model."""
    return shared([crossing(m, verdict, point(m, base), before, **steps)[0] for m in models.split()])


def each_breakdown(models, verdict, function, spoil, base=LORENTZ):
    return [row for m in models.split() for row in breakdown(m, verdict, point(m, base), function, spoil)]


def having(name, models):
    """Those of the models that have an input."""
    return " ".join(model for model in models.split() if ms.models()[model].input(name))


def resonance(scatterer):
    """Its k0 in vacuum."""
    return quietly("scatterer", **scatterer).f0.item() / HERTZ


def lost(values):
    return values * np.nan


def ring_rows(models):
    """One bound of each limit of a ring. The scatterer's own table has the rest."""
    board, tall = (
        BC_SRR | {"substrate_eps": 2.2},
        BC_SRR | PAPER | {"ring_radius": 0.05, "strip_width": 0.095},
    )
    no_inductance = brentq(lambda x: np.log(32 / 1.9) + (1 + 0.75 * x**2) * np.log(4 / x) - 4, 1, 10) * 0.1
    loose = BC_SRR | PAPER | {"strip_width": 0.025}

    def third_of_a_wave():
        return brentq(lambda d: resonance(loose | {"ring_gap": d}) * 0.525 - 2 * np.pi / 3, 0.01, 0.4)

    huge = {"ring_radius": (1e100, 1e103), "strip_width": (5e99, 5e102), "ring_gap": (5e98, 5e101)}
    return [
        each(models, "invalid substrate_in_host", board, eps_host=(1.0, 1.001)),
        each(models, "invalid substrate_on_paper", board, circuit=("refined", "paper")),
        each(models, "invalid no_hole", BC_SRR | {"ring_radius": 0.2}, LESSER, strip_width=(0.399, 0.4)),
        each(models, "invalid no_capacitance", SRR | PAPER, LESSER, ring_gap=(0.099, 0.1)),
        each(models, "invalid no_inductance", tall, LESSER, ring_gap=rising(no_inductance, 0.01)),
        each(models, "invalid no_resonance", BC_SRR, LESSER, **huge),
        each(models, f"{OUT} strip_outside_fit", BC_SRR, strip_width=(0.175, 0.176)),
        each(models, f"{OUT} gap_outside_fit", BC_SRR, ring_gap=(0.005, 0.00499)),
        each(models, f"{OUT} substrate_outside_fit", BC_SRR, LESSER, substrate_eps=(11, 11.01)),
        each(models, f"{OUT} electrically_large", loose, LESSER, ring_gap=rising(third_of_a_wave)),
    ]


def wire_rows(models):
    """The same of a loaded wire. Its resonance has (k l)^-2 = L C/(mu0 eps l^2) + (2/pi)^2."""
    least_load = (1 - (2 / np.pi) ** 2) * mu_0 * 0.25 * (np.log(200) - 1) / (0.97 * np.pi)
    return [
        each(models, "invalid stubby_wire", WIRE, LESSER, wire_radius=rising(0.25 / np.e)),
        each(models, f"{OUT} wire_outside_fit", WIRE, wire_radius=(0.005, 0.00501)),
        each(models, f"{OUT} load_outside_fit", WIRE, LESSER, inductance=falling(least_load)),
    ]


def loss_rows(models):
    return [
        each(models, "invalid loss_on_paper", BC_SRR | COPPER, circuit=("refined", "paper")),
        each(models, "invalid extreme_loss", LORENTZ, "low_quality", quality_factor=falling(1e-6)),
        each(models, f"{OUT} thick_metal", BC_SRR | COPPER, metal_thickness=(0.00625, 0.00626)),
        each(models, f"{OUT} low_quality", LORENTZ, quality_factor=(10, 9.99)),
    ]


def fit_rows(models, along, across, **options):
    """``along`` and ``across`` name the periods along the ring's axis and in its plane."""
    ring = BC_SRR | options
    thick = SRR | options | {"substrate_eps": 1.0, "substrate_thickness": 0.7}
    found = []
    for names, base, span in ((along, thick, 0.7), (across, ring, 0.625)):
        for name in names:
            touches, crowds = {name: (span * 1.001, span)}, {name: (span / 0.75, span / 0.751)}
            found.append(each(models, "invalid does_not_fit", base, LESSER, **touches))
            found.append(each(models, f"{OUT} large_scatterer", base, LESSER, **crowds))
    return found


def below_vacuum_rows(models):
    return [each(models, f"{OUT} superluminal", LORENTZ | {"strength": 0.01}, eps_host=(1.0, 0.999))]


def sum_rows(models):
    """The reach of the lattice sums, which a guide shares."""
    weak, slow = LORENTZ | {"strength": 1e-9}, {"f0": 1e-3 * HERTZ}
    waves = having("frequency", models)
    return [
        each(models, "invalid extreme_cell", weak | slow, LESSER, b=(1e-3, 0.99e-3)),
        each(models, "invalid extreme_resonance", weak, LESSER, f0=rising(5 * c)),
        each(models, "invalid extreme_resonance", weak | {"b": 0.03, "c": 0.03}, LESSER, f0=rising(50 * c)),
        each(models, "invalid extreme_strength", LORENTZ, LESSER, strength=falling(1e-12)),
        each(models, "invalid extreme_strength", LORENTZ, LESSER, strength=rising(1e6)),
        each(models, f"{OUT} strong_coupling", LORENTZ, LESSER, strength=(0.5, 0.501)),
        each(models, f"{OUT} strong_coupling", LORENTZ | {"c": 0.5}, LESSER, strength=(0.0625, 0.0626)),
        each(waves, "invalid extreme_frequency", weak, LESSER, frequency=rising(5 * c)),
    ]


def range_rows(models):
    """k c < pi and k max(a, b) < 2 pi, at k = 0.5 rad/m."""
    weak = LORENTZ | {"f0": 0.1 * HERTZ, "strength": 1e-3}
    too_high = "invalid frequency_too_high"
    return [
        each(models, too_high, weak, LESSER, c=(6.28, 2 * np.pi)),
        each(models, too_high, weak, LESSER, a=(12.56, 4 * np.pi)),
        each(models, too_high, weak, LESSER, b=(12.56, 4 * np.pi)),
    ]


def oblong_rows(models):
    lossy = LORENTZ | {"strength": 1e-6, "quality_factor": 100}
    return [each(models, "invalid oblong_cell", lossy, c=(1 / 30, 0.0333))]


def sample_rows(model, function, stopped):
    """``function`` gives S11, S21 and the Bloch phase. At the inputs ``stopped`` no wave travels."""

    def most_cells():
        loss = quietly(model, **point(model, stopped | {"cells": np.arange(1, 61)})).insertion_loss
        return int((loss <= 200).sum())

    def spoil(*factors):
        return lambda found: np.stack([row * factor for row, factor in zip(found, factors, strict=True)])

    return [
        each(model, "invalid cell_count", LORENTZ, LESSER, cells=(200, 201)),
        each(model, "invalid cell_count", LORENTZ, cells=(2, 2.001)),
        each(model, "invalid cell_count", LORENTZ, cells=(1, 0.4)),
        each(model, f"{OUT} opaque_sample", stopped, cells=(most_cells, lambda: most_cells() + 1)),
        each_breakdown(model, "singular trapped_mode", function, spoil(np.nan, np.nan, 1)),
        each_breakdown(model, "failed search_failed", function, spoil(1, 1, np.nan)),
    ]
