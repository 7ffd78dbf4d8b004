"""Seeded printed designs, and the solver behind the models for checking it against itself."""

import numpy as np

from metasweep.physics.printed import solve
from metasweep.physics.printed.geometry import design_of


def draw_design(rng, wild=False):
    """The inputs of one cell that can be built: an everyday one, or up to the limits and past them."""

    def between(usual, extreme):
        return float(np.exp(rng.uniform(*np.log(extreme if wild else usual))))

    def pick(*labels):
        return labels[rng.integers(len(labels))]

    c = between((3e-3, 2e-2), (1e-4, 0.1))
    a, b = c * between((0.6, 1.5), (0.1, 4)), c * between((0.7, 1.4), (0.25, 4))
    size = min(b, c) * rng.uniform(*((0.1, 0.995) if wild else (0.4, 0.9)))
    ring, setting = (
        pick("single", "srr", "bc_srr"),
        pick("guide", "guide", "lattice", "lattice", "axial_guide"),
    )
    width = size * between((0.04, 0.12), (0.005, 0.2 if ring == "srr" else 0.42))
    found = {
        "setting": setting,
        "ring": ring,
        "shape": pick("circle", "square"),
        "split_axis": pick("y", "z"),
    }
    found |= {"a": a, "b": b, "c": c, "ring_size": size, "strip_width": width}
    hole = size / 2 - width
    if ring == "srr":
        found["ring_gap"] = min(width * between((0.3, 1.5), (0.02, 10)), 0.7 * (hole - width))
        hole -= width + found["ring_gap"]
    found["split_width"] = min(width * between((0.5, 2), (0.03, 20)), 2 * hole * rng.uniform(0.7, 0.99))
    if ring == "single" and rng.random() < 0.7:
        found["capacitance"] = 8.85e-12 * size * between((0.5, 20), (0.01, 1000))
    if rng.random() < 0.4 and (ring, setting) != ("bc_srr", "axial_guide"):
        found["wire_width"] = min(
            width * between((0.5, 1.5), (0.1, 4)), 0.9 * (c - size * (ring == "bc_srr"))
        )
    if "wire_width" in found or ring == "bc_srr" or rng.random() < 0.9:
        found["substrate_eps"] = pick(1.0, 2.2, 3.55, 4.4, 6.15, 10.2, *([40.0] * wild))
        found["substrate_thickness"] = min(
            width * between((0.4, 4), (0.012, 20)), rng.uniform(0.3, 0.9 if wild else 0.5) * a
        )
    return found


def draw_real_design(rng, wild=False):
    """The same, but some lie between plates, and some have thick metal."""
    found = draw_design(rng, wild)
    if found["setting"] == "guide" and rng.random() < 0.5:
        found["setting"] = "parallel_plate"
    if rng.random() < 0.35:
        found["metal_thickness"] = found["strip_width"] * rng.uniform(0.01, 0.3 if wild else 0.15)
    return found


def solved(inputs, **method):
    """`solve.passband` for the inputs of the model, by another `solve.Method`."""
    values = {
        "shape": "circle",
        "split_axis": "y",
        "substrate_eps": 1.0,
        "split_width": inputs["strip_width"],
    } | inputs
    return solve.passband(design_of(values), inputs.get("capacitance", np.inf), method=solve.Method(**method))
