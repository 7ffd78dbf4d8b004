"""Plain tables and messages for the terminal."""

import contextlib
import sys
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from ..sweeps.errors import PointWarning


def print_table(rows: Iterable[Sequence[object]], header: Sequence[str] = (), indent: int = 0) -> None:
    """Aligned columns, the last of which wraps. Cells are shown as they are, never read as markup."""
    from rich.console import Console
    from rich.padding import Padding
    from rich.table import Table

    console = Console(
        markup=False, highlight=False, emoji=False, width=None if sys.stdout.isatty() else 10_000
    )
    table = Table(*header, box=None, show_header=bool(header), pad_edge=False)
    for row in rows:
        table.add_row(*map(str, row))
    for column in table.columns:
        column.overflow, column.no_wrap = "fold", column is table.columns[0]
    with console.capture() as capture:
        console.print(Padding.indent(table, indent))
    print("\n".join(line.rstrip() for line in capture.get().splitlines()))


def note(text: str) -> None:
    """A remark on standard error, which keeps standard output for data."""
    print(text, file=sys.stderr)


@contextlib.contextmanager
def warnings_as_notes() -> Iterator[None]:
    """Give each warning once, after the answer, and without its line of source."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", PointWarning)
        yield
    for message in dict.fromkeys(str(warning.message) for warning in caught):
        note(f"Warning: {message}")


def describe_failure(failure: Mapping[str, Any]) -> str:
    inputs = ", ".join(f"{name} = {value}" for name, value in failure["inputs"].items())
    return f"{failure['error']} (at {inputs})"
