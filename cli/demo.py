"""The command that a new user runs first."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from .printing import note
from .queries import print_rows

_COLUMNS = ["ring_size", "strip_width", "substrate_thickness", "band_lower", "band_upper", "usable_bandwidth"]
_LONGEST_NAME = len("/homogenization.zarr")

Folder = Annotated[Path, typer.Option("--out", "-o", metavar="DIR", help="The folder to write.")]


def demo(out: Folder = Path("demo")) -> None:
    """Map printed rings by full wave, and take the best to its S-parameters and Gerber files."""
    note("Sweeping printed rings in a metal guide, and in a lattice.")
    from ..workflows.demo.demo import SORT, TOP, WHERE, run_demo

    folder = out.expanduser()

    def tell(path: Path, what: str) -> None:
        print(f"{path!s:{len(str(folder)) + _LONGEST_NAME}}  {what}", flush=True)

    found = run_demo(folder, tell)
    store = shlex.quote(str(folder / "demo.zarr"))
    print("\nThe widest usable backward bands:")
    print(f'  metasweep query {store} --where "{WHERE}" --sort {SORT} --top {TOP}\n')
    print_rows(found.best[_COLUMNS], found.ds, None)


COMMANDS = (demo,)
