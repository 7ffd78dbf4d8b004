"""The command that a new user runs first."""

import atexit
import contextlib
import gc
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from .designs import print_comparison
from .printing import note, print_table


@contextlib.contextmanager
def _no_collection() -> Iterator[None]:
    """The demo is small, and searching the libraries' objects for garbage took a quarter of its time."""
    gc.disable()
    atexit.register(gc.freeze)  # Python searches them once more as it ends
    try:
        yield
    finally:
        gc.enable()


def demo(
    out: Annotated[Path, typer.Option("--out", "-o", metavar="DIR", help="The folder to write.")] = Path(
        "demo"
    ),
) -> None:
    """Design a ring-loaded guide: sweep, map, confirm by full wave, draw, and plot its transmission."""
    note("Sweeping printed rings in a metal guide.")
    with _no_collection():
        from ..workflows.demo import SORT, WHERE, run_demo

        found = run_demo(out.expanduser())
    print(found.finding.text, *(f"  {line}" for line in found.finding.details), "", sep="\n")
    print("The dipole model is a screen. Its best designs, recomputed by full wave:")
    print(
        f'  metasweep confirm {out / "demo.zarr"} --where "{WHERE}" --sort {SORT} --top {len(found.best)}\n'
    )
    print_comparison(found.best, found.ds, [])
    print()
    print_table(found.files.items())


COMMANDS = (demo,)
