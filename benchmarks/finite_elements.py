"""One sample and one sheet through `evaluate`, on one core, beside NGSolve at about the same accuracy.

    python benchmarks/finite_elements.py

repeats the convergence study that chose NGSolve's meshes. It takes about three minutes and 4.5 GB.
"""

import itertools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from measure import Row, cpu_seconds, one_core, peer

import metasweep as ms

MM = 1e-3


class Mesh(NamedTuple):
    order: int  # of the elements
    edge_size: float  # their length along the metal's edges, in mm
    layers: int  # of thinner ones at those edges


class Case(NamedTuple):
    work: str
    frequency: np.ndarray
    evaluate: Callable[[np.ndarray, float], xr.Dataset]  # at frequencies, with the metal's size scaled
    structure: dict[str, Any]  # the same for NGSolve: a `Structure` of finite_elements_peer.py
    mesh: Mesh  # the quickest of the study whose error is about that of metasweep
    tolerance: float  # in complex S: the sum of the two sides' errors in the study, rounded up


def ring(frequency: np.ndarray, scale: float) -> xr.Dataset:
    cell = {"setting": "parallel_plate", "cells": 1, "a": "4 mm", "b": "5 mm", "c": "4.5 mm"}
    board = {"substrate_eps": 3.5, "substrate_loss_tangent": 0.01, "substrate_thickness": "0.8 mm"}
    metal = {"ring": "single", "shape": "square", "ring_size": 3.6 * MM * scale, "strip_width": "0.4 mm"}
    split = {"split_width": "0.4 mm", "split_axis": "z"}
    return ms.evaluate("printed.transmission", **cell, **board, **metal, **split, frequency=frequency)


def cross(frequency: np.ndarray, scale: float) -> xr.Dataset:
    shape = {"shape": "jerusalem_cross", "size": 9.2 * MM * scale, "width": "0.6 mm", "cap": "4 mm"}
    stack = [{"shapes": [shape]}, {"eps": 4.4, "loss_tangent": 0.02, "thickness": "0.8 mm"}]
    return ms.evaluate("pattern.transmission", stack=stack, a="10 mm", frequency=frequency)


# NGSolve is given what the mirror planes leave. The air before each port is so long that the first higher
# mode returns from it with under 0.003 of its amplitude.
OUTER_EDGE = [(0, -1.8), (1.8, -1.8), (1.8, 1.8), (0.2, 1.8)]
INNER_EDGE = [(0.2, 1.4), (1.4, 1.4), (1.4, -1.4), (0, -1.4)]
HALF_RING = {
    "box": [(-2, 0, -6.25), (2, 2.5, 6.25)],
    "board": [(-0.4, 0, -2.25), (0.4, 2.5, 2.25)],
    "metal": [(0.4, y, z) for y, z in OUTER_EDGE + INNER_EDGE],
    "eps": 3.5,
    "loss_tangent": 0.01,
}
ARM = [(4.6, 0), (4.6, 2), (4, 2), (4, 0.3)]
QUARTER_CROSS = {
    "box": [(0, 0, -8), (5, 5, 8.8)],
    "board": [(0, 0, 0), (5, 5, 0.8)],
    "metal": [(x, y, 0) for x, y in [(0, 0), *ARM, (0.3, 0.3), *(corner[::-1] for corner in reversed(ARM))]],
    "eps": 4.4,
    "loss_tangent": 0.02,
}
CASES = (
    Case(
        "`printed.transmission`, one split ring, 100 frequencies",
        np.linspace(5e9, 11e9, 100),
        ring,
        HALF_RING,
        Mesh(order=2, edge_size=0.35, layers=2),
        tolerance=0.02,
    ),
    Case(
        "`pattern.transmission`, a Jerusalem cross, 201 frequencies",
        np.linspace(1.5e9, 15e9, 201),
        cross,
        QUARTER_CROSS,
        Mesh(order=2, edge_size=0.7, layers=2),
        tolerance=0.03,
    ),
)
STUDIED = [Mesh(2, size, 2) for size in (1, 0.7, 0.5, 0.35)] + [Mesh(3, 2, 1), Mesh(3, 2, 2), Mesh(3, 1, 2)]
CONVERGED = Mesh(3, 0.5, 3)


def by_metasweep(case: Case) -> np.ndarray:
    """S[frequency, out, in]."""
    ds = case.evaluate(case.frequency, 1)
    assert (ds.status == ms.Status.OK).all()
    return np.moveaxis(np.array([[ds.s11, ds.s21], [ds.s21, ds.s22]]), -1, 0)


def by_ngsolve(case: Case, mesh: Mesh) -> tuple[np.ndarray, float, int]:
    """S[frequency, out, in], the CPU seconds and the number of unknowns."""
    request = {"structure": case.structure, "frequency": case.frequency.tolist(), "mesh": mesh._asdict()}
    found = peer(request, "finite_elements_peer.py")
    return np.array(found["real"]) + 1j * np.array(found["imag"]), found["seconds"], found["unknowns"]


def compare(case: Case) -> Row:
    s, theirs, unknowns = min((by_ngsolve(case, case.mesh) for _ in range(3)), key=lambda found: found[1])
    difference = np.abs(by_metasweep(case) - s).max()
    assert difference <= case.tolerance, f"{case.work}: S differs from NGSolve's by {difference:.4f}"
    calls = itertools.count(1)  # a new geometry each time, so that nothing is kept
    ours = cpu_seconds(lambda: case.evaluate(case.frequency, 1 - 1e-6 * next(calls)))
    times = f"{ours * 1e3:.0f} ms: {theirs / ours:.0f} x NGSolve's {theirs:.1f} s for {unknowns:,} unknowns"
    return Row(case.work, f"{times}; S differs by {difference:.3f} of the {case.tolerance:g} allowed")


def rows() -> Iterator[Row]:
    with one_core():
        yield from map(compare, CASES)


def study(case: Case) -> Iterator[str]:
    """The lines of a table of the greatest error of a complex S, against the finest mesh."""
    converged, seconds, unknowns = by_ngsolve(case, CONVERGED)
    yield f"\n## {case.work}\n\n| Method | Unknowns | Time | Error |\n|---|---|---|---|"
    yield f"| metasweep | | | {np.abs(by_metasweep(case) - converged).max():.4f} |"
    yield f"| {CONVERGED} | {unknowns:,} | {seconds:.1f} s | |"
    for mesh in STUDIED:
        s, seconds, unknowns = by_ngsolve(case, mesh)
        yield f"| {mesh} | {unknowns:,} | {seconds:.1f} s | {np.abs(s - converged).max():.4f} |"


if __name__ == "__main__":
    with one_core():
        for line in itertools.chain.from_iterable(map(study, CASES)):
            print(line, flush=True)
