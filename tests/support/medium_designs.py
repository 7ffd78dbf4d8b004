"""Cells for the tests of the printed medium models, and their reference cases."""

import json
from pathlib import Path

import numpy as np

MM = 1e-3
#: The cell of Smith, Vier, Koschny and Soukoulis, Phys. Rev. E 71, 036617 (2005).
SMITH = {"a": 2.5 * MM, "b": 2.5 * MM, "c": 2.5 * MM, "ring": "srr", "shape": "square", "ring_size": 2.2 * MM}
SMITH |= {"strip_width": 0.2 * MM, "ring_gap": 0.15 * MM, "split_width": 0.3 * MM, "wire_width": 0.14 * MM}
SMITH |= {"substrate_eps": 4.4, "substrate_thickness": 0.25 * MM}
BRICK = {"a": 8 * MM, "b": 7 * MM, "c": 7.5 * MM, "ring_size": 5.4 * MM, "strip_width": 0.5 * MM}
BOARD = {"substrate_eps": 3.55, "substrate_thickness": 0.8 * MM}
BROADSIDE = BRICK | BOARD | {"ring": "bc_srr"}
EDGE_COUPLED = BRICK | BOARD | {"ring": "srr", "ring_gap": 0.2 * MM}
LOADED = BRICK | BOARD | {"ring": "single", "capacitance": 1e-12}
COPPER = {"conductivity": 5.8e7, "metal_thickness": 35e-6}

_REAL = ("frequency", "error_dynamic", "negative_index_band", "valid", "regime")


def medium_cases():
    """Each has its source. In the file, a complex number is a pair."""
    lines = (Path(__file__).parents[1] / "data" / "medium_cases.jsonl").read_text().splitlines()
    cases = [json.loads(line) for line in lines]
    for case in cases:
        expected = {name: np.array(value) for name, value in case["expected"].items()}
        case["expected"] = {name: x if name in _REAL else x @ [1, 1j] for name, x in expected.items()}
    return cases


def bragg_frequency(cell, along_z=False):
    """Where the models end, for the inputs of a cell."""
    a, b, c = (cell[name] for name in "abc")
    longest = max(a / 2, b / 2 if cell["setting"] == "lattice" else b, c) if along_z else max(a, b, c)
    mean = 1 + (cell.get("substrate_eps", 1) - 1) * cell.get("substrate_thickness", 0) / a
    return 299792458 / (2 * longest * np.sqrt(mean))
