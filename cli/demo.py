"""The command that a new user runs first."""

from pathlib import Path
from typing import Annotated

import typer

from .printing import note, print_table


def demo(
    out: Annotated[Path, typer.Option("--out", "-o", metavar="DIR", help="The folder to write.")] = Path(
        "demo"
    ),
) -> None:
    """Sweep a loaded waveguide, and map its backward waves and passbands."""
    note("Sweeping four loadings of a metal guide.")
    from ..workflows.demo import run_demo

    found = run_demo(out.expanduser())
    for finding in found.findings:
        print(finding.text, *(f"  {line}" for line in finding.details), "", sep="\n")
    print_table(found.files.items())


COMMANDS = (demo,)
