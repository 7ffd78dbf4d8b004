"""Seeded real rings in their cells, and what the dipole models and full wave make of them.

A design's periods are named as in a lattice, with ``a`` along the ring's axis.
"""

import warnings

import numpy as np
import pandas as pd
from designs import log_uniform, zipped
from reference import quietly

import metasweep as ms
from metasweep.physics.scatterers.real_rings import metal_moves_band

KINDS = ("srr", "bc_srr")
CASES = ("magnetic_transverse", "magnetic_longitudinal", "lattice")
CENTRE, WIDTH = 0.07, 0.35  # the errors that `ok` promises

_BOARDS = (1.0, 1.0, 2.2, 3.0, 3.55, 4.4, 6.15, 10.2)
#: Loss tangents that are usual for boards of those permittivities.
_TANGENTS = dict(zip(_BOARDS, (0.0, 0.0, 0.0009, 0.001, 0.0027, 0.02, 0.002, 0.0023), strict=True))
_THICKNESSES = np.array([0.127, 0.254, 0.508, 0.635, 0.787, 1.0, 1.27, 1.6]) * 1e-3

#: The range of the ring's diameter over the shortest period, and the greatest ratio of two periods.
POPULATIONS = {
    "catalogue": ((0.25, 0.75), 1.8),
    "tight": ((0.6, 0.75), 1.5),
    "small": ((0.15, 0.4), 1.5),
    "oblong": ((0.2, 0.75), 4.0),
}


def rings(population, kind, seed, count):
    """A quarter are in air. Catalogue and tight rings are on stock boards; the others span the fits."""
    rng = np.random.default_rng([seed, list(POPULATIONS).index(population), KINDS.index(kind)])
    sizes, aspect = POPULATIONS[population]
    a, b, c = rng.uniform(5e-3, 14e-3, count) * aspect ** rng.uniform(-0.5, 0.5, (3, count))
    size, edge_coupled = np.minimum(a, np.minimum(b, c)) * rng.uniform(*sizes, count), kind == "srr"
    if population in ("catalogue", "tight"):
        width, thickness = size * rng.uniform(0.03, 0.12, count), rng.choice(_THICKNESSES, count)
        gap = size * rng.uniform(0.015, 0.09, count) if edge_coupled else thickness
    else:
        width = size * log_uniform(rng, 0.015, 0.12 if edge_coupled else 0.25, count)
        thickness = size * log_uniform(rng, 0.015, 0.25, count)
        gap = size * log_uniform(rng, 0.008, 0.09, count) if edge_coupled else thickness
    found = {"a": a, "b": b, "c": c, "strip_width": width, "ring_gap": gap}
    found["substrate_eps"] = rng.choice(_BOARDS, count)
    if edge_coupled:
        return found | {"ring_radius": size / 2 - 2 * width - gap, "substrate_thickness": thickness}
    return found | {"ring_radius": (size - width) / 2}


def with_copper(designs, thickness):
    """The same on lossy boards, with copper of that thickness."""
    tangents = np.array([_TANGENTS[eps] for eps in designs["substrate_eps"]])
    metal = {"conductivity": 5.8e7, "metal_thickness": thickness}
    return (
        designs
        | {name: np.full(len(tangents), x) for name, x in metal.items()}
        | {"substrate_loss_tangent": tangents}
    )


def compare(case, kind, designs, where=None, **twin):
    """For each design that both models can solve: its status, and the errors of its centre and width.

    In a lossy guide, ``loss`` is the screen's least attenuation over the full-wave one, and ``quality`` the
    same of Q. A lattice's screen has no metal, so there only full wave gets its thickness, and a
    design counts as `ok` if it is also within the guide's limits on the metal.
    """
    if case == "lattice":
        if "metal_thickness" in designs:
            twin = twin | {"metal_thickness": designs["metal_thickness"][0]}
        designs = {name: x for name, x in designs.items() if ms.models()["lattice.passband"].input(name)}
        ds, band = quietly("lattice.passband", scatterer=kind, **zipped(**designs)), "stop"
    else:
        cell = {"c": designs["a"], "a": designs["b"], "b": designs["c"]} if "long" in case else {}
        inputs = zipped(**designs | cell)
        ds, band = quietly("waveguide.passband", scatterer=kind, loading=case, **inputs), "band"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ms.PointWarning)
        table = ds.metasweep.confirm(where, top=ds.status.size, **twin)
    table = table[table.status_full.isin(["ok", "outside_validity"])]
    (lower, upper), (low, high) = (
        [table[f"{band}_{e}{x}"] for e in ("lower", "upper")] for x in ("", "_full")
    )
    centre = (lower + upper) / (low + high) - 1
    width = (upper - lower).clip(lower=0) / (high - low).clip(lower=0) / (1 + centre) - 1
    good = (centre.abs() <= CENTRE) & (width.abs() <= WIDTH)
    found = pd.DataFrame({"ok": table.status == "ok", "centre": centre, "width": width, "good": good})
    if case == "lattice" and (metal := twin.get("metal_thickness")):
        ring = [table[name] for name in ("ring_radius", "strip_width", "ring_gap", "substrate_eps")]
        found["ok"] &= ~metal_moves_band(kind, *ring, metal) & (metal <= np.minimum(ring[1] / 4, ring[2] / 2))
    if "least_attenuation" in table:
        found["loss"] = table.least_attenuation / table.least_attenuation_full
        found["quality"] = table.quality_factor / table.quality_factor_full
    return found
