"""The command that a new user runs first."""

from pathlib import Path
from typing import Annotated

import typer

from .designs import print_comparison
from .printing import note, print_table


def demo(
    out: Annotated[Path, typer.Option("--out", "-o", metavar="DIR", help="The folder to write.")] = Path(
        "demo"
    ),
) -> None:
    """Design a ring-loaded guide: sweep, map, confirm by full wave, draw, and plot its transmission."""
    note("Sweeping printed rings in a metal guide.")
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
