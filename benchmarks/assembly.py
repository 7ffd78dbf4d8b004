"""Whether the inner loops are vector code, and how near the lattice sum runs to the division rate."""

import re
from collections.abc import Iterator
from typing import Any

import numba
import numpy as np
from measure import Row, cpu_seconds, one_core

from metasweep.physics.lattice import ewald, interaction
from metasweep.physics.printed import filaments
from metasweep.physics.printed.rules import Rules

LENGTH, REPEATS = 128, 100_000


@numba.njit
def repeat_row(row: Any, cell: Any) -> None:
    for _ in range(REPEATS):
        interaction.sum_row(row, LENGTH, cell)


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


def vector_code(function: Any, operation: str, *arguments: Any) -> Row:
    """The packed instructions of that kind, for x86 or ARM, when it is compiled for such arguments."""
    fresh = numba.jit(**function.targetoptions)(function.py_func)  # cached code shows no assembly
    fresh.compile(tuple(map(numba.typeof, arguments)))
    pattern = rf"\b(v?{operation}pd)\s.*%([xyz]mm)\d+$|\b(f{operation})\s+v\d+\.(2d)"
    packed = sorted(set(re.findall(pattern, fresh.inspect_asm(fresh.signatures[0]), re.M)))
    found = ", ".join(f"`{a or c}` on {b or d}" for a, b, c, d in packed) or "none"
    return Row(f"Vector instructions in `{function.__name__}`", found, "some", bool(packed))


def near_field() -> Iterator[Row]:
    line, table = np.empty(1), np.empty((1, 1))
    rules = Rules(*(kind() for kind in Rules.__annotations__.values()))
    pair = filaments.room_for_pair(rules._replace(fine=1, nodes=1))
    yield vector_code(filaments._look_up, "sqrt", table, 1.0, line, 1, table)
    yield vector_code(filaments._near_integrals, "div", rules, table, 1, pair)


def rows() -> Iterator[Row]:
    yield from near_field()
    cell, row = ewald.new_cell(), interaction.new_row()
    ewald.reshape(cell, 1.0, 1.0, 1.0)
    for column, qz in enumerate(np.linspace(0.1, 3.0, LENGTH)):
        ewald.move(cell, 1.0, 1.3, 1.7, qz)
        interaction.store(row, column, cell)
    values = np.linspace(1, 2, 4 * LENGTH)
    with one_core():
        point = cpu_seconds(lambda: repeat_row(row, cell)) / (REPEATS * LENGTH)
        division = cpu_seconds(lambda: divide_only(values)) / (REPEATS * values.size)

    yield vector_code(interaction.sum_row, "div", row, LENGTH, cell)
    count = divisions(row, cell)
    share = f"{count * division / point:.0%} of the rate of a bare division loop"
    result = f"{count} divisions in {point * 1e9:.1f} ns: {share}"
    yield Row("One point of the cube in that loop", f"{result} ({division * 1e9:.2f} ns each)")
