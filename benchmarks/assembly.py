"""Whether the lattice sum's inner loop is vector code, and how near it runs to the division rate."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numba
import numpy as np
from measure import Row, cpu_seconds, one_core

from metasweep.physics.lattice import ewald, interaction

LENGTH, REPEATS = 128, 100_000

# Compiled afresh with the kernel's own options, since numba does not show the assembly of cached code.
sum_row = numba.jit(**interaction.sum_row.targetoptions)(interaction.sum_row.py_func)


@numba.njit
def repeat_row(row: Any, cell: Any) -> None:
    for _ in range(REPEATS):
        sum_row(row, LENGTH, cell)


@numba.njit(error_model="numpy")
def divide_only(values: np.ndarray) -> None:
    for _ in range(REPEATS):
        for p in range(values.size):
            values[p] = 1.7 / values[p]


def divisions(row: Any, cell: Any) -> int:
    """For one point: the terms of the sum over K that lie within its cut-off."""
    x, y = (cell["wave"][axis, : cell["terms"][axis]] for axis in (0, 1))
    z = np.arange(row["terms"]) * cell["edge"][2]
    return int((x[:, None, None] ** 2 + y[:, None] ** 2 + z**2 <= (cell["level"] * np.pi) ** 2).sum())


def rows() -> Iterator[Row]:
    cell, row = ewald.new_cell(), interaction.new_row()
    ewald.reshape(cell, 1.0, 1.0, 1.0)
    for column, qz in enumerate(np.linspace(0.1, 3.0, LENGTH)):
        ewald.move(cell, 1.0, 1.3, 1.7, qz)
        interaction.store(row, column, cell)
    values = np.linspace(1, 2, 4 * LENGTH)
    with one_core():
        point = cpu_seconds(lambda: repeat_row(row, cell)) / (REPEATS * LENGTH)
        division = cpu_seconds(lambda: divide_only(values)) / (REPEATS * values.size)

    code = sum_row.inspect_asm(sum_row.signatures[0])
    packed = Counter(re.findall(r"\b(v?divpd)\s.*%([xyz]mm)\d+$|\b(fdiv)\s+v\d+\.(2d)", code, re.M))
    found = ", ".join(f"`{a or c}` on {b or d}" for a, b, c, d in packed) or "none"
    yield Row("Vector divisions in the generated code of `sum_row`", found, "some", bool(packed))
    count = divisions(row, cell)
    share = f"{count * division / point:.0%} of the rate of a bare division loop"
    result = f"{count} divisions in {point * 1e9:.1f} ns: {share}"
    yield Row("One point of the cube in that loop", f"{result} ({division * 1e9:.2f} ns each)")
