"""`optimize` beside a grid of a million points, and on a full-wave model."""

import sys
import time
from collections.abc import Iterator

from measure import HERE, Row

sys.path.append(str(HERE.parent / "tests" / "support"))
from design_problems import PROBLEMS, Problem, free

SEEDS = range(5)
PRINTED = Problem(
    "printed.passband",
    {
        "setting": "guide",
        "ring": "bc_srr",
        "a": "12 mm",
        "b": free("8 mm", "16 mm"),
        "c": free("8 mm", "16 mm"),
        "ring_size": free("6 mm", "14 mm"),
        "strip_width": free("0.15 mm", "2 mm"),
        "substrate_eps": 3.55,
        "substrate_thickness": "0.508 mm",
        "substrate_loss_tangent": 0.0027,
        "conductivity": 5.8e7,
        "metal_thickness": "35 um",
    },
    "usable_bandwidth",
    "backward and abs(band_centre - 2.45 GHz) < 1 MHz and min(b, c) - ring_size >= 0.3 mm",
)


def rows() -> Iterator[Row]:
    for name, problem in PROBLEMS.items():
        grid, points = problem.grid(10**6)
        found = [problem.optimize(seed=seed).attrs for seed in SEEDS]
        worst, most = min(one["goal_value"] for one in found), max(one["evaluations"] for one in found)
        result = f"{worst:.6g} in {most:,} evaluations; the grid's {points:,} give {grid:.6g}"
        yield Row(name, result, "as good, in under 2 %", worst >= grid and most < 0.02 * 10**6)
    PRINTED.optimize(evaluations=200, where=None)  # which compiles
    wall, cpu = time.perf_counter(), time.process_time()
    design = PRINTED.optimize()
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    result = f"{wall:.0f} s, {cpu:.0f} s of CPU, {design.evaluations:,} evaluations"
    result += f"; usable width {design.goal_value:.5g}"
    yield Row(
        "A printed 2.45 GHz guide with loss, four free sizes", result, "under 300 s on two cores", wall < 300
    )
