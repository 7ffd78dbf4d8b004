"""The command that recomputes the source papers' figures."""

import sys
from typing import TYPE_CHECKING, Annotated

import typer

from .printing import note, print_table

if TYPE_CHECKING:
    import pandas as pd


def reproduce(
    papers: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[PAPER]...",
            help="homogenization, waveguides, wire-media, slab or wires-and-rings. Default: all.",
        ),
    ] = None,
    out: Annotated[
        str | None, typer.Option("--out", "-o", metavar="DIR", help="A folder for the figures.")
    ] = None,
    csv: Annotated[bool, typer.Option("--csv", help="Print the table as CSV.")] = False,
) -> None:
    """Recompute the papers' figures, and compare their numbers. Exits with 1 if one differs unexpectedly."""
    from ..workflows.exchange.export import write_csv
    from ..workflows.papers.reproduce import reproduce as recompute
    from ..workflows.query.text import format_cell

    table = recompute(*papers or (), out=out)
    table["ours"] = [format_cell(value, "1") for value in table["ours"]]
    if csv:
        write_csv([table], {}, sys.stdout.buffer)
    else:
        for name, citation in table.attrs["citations"].items():
            print(f"{name}: {citation}\n")
            _print_paper(table[table["paper"] == name])
    counts = ", ".join(f"{verdict}: {count}" for verdict, count in table["verdict"].value_counts().items())
    figures = len(table.drop_duplicates(["paper", "figure"]))
    note(f"{len(table)} statements on {figures} figures ({counts}).")
    note(f"The figures are in {out}." if out else "To see the figures, give --out DIR.")
    raise typer.Exit(int((table["verdict"] == "differs").any()))


def _print_paper(table: "pd.DataFrame") -> None:
    notes = {
        text: f" [{number}]" for number, text in enumerate(dict.fromkeys(filter(None, table["note"])), 1)
    }
    rows = [
        (
            row.figure,
            row.quantity,
            row.published,
            row.ours,
            f"{row.verdict}{', fitted' * row.fitted}{notes.get(row.note, '')}",
        )
        for row in table.itertuples()
    ]
    print_table(rows, ["Fig.", "quantity", "published", "ours", "verdict"], indent=2)
    print()
    if notes:
        print_table([(mark.strip(), text) for text, mark in notes.items()], indent=2)
        print()


COMMANDS = (reproduce,)
