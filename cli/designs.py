"""Commands that take a design from a screen to a drawing: confirm and draw."""

import contextlib
import re
import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..sweeps.errors import InputError
from .pictures import At, split_names
from .printing import note, print_table, warnings_as_notes
from .queries import Ascending, Columns, Goal, Sort, Where, opened
from .stores import StoreArgument

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

Set = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="NAME=VALUE",
        help="An input of the full-wave model, such as split_axis=z. Repeatable.",
    ),
]

#: The outputs that `confirm` sets under each other, of those that a twin has.
_COMPARED = (
    *("band_lower", "band_upper", "bandwidth", "stop_lower", "stop_upper", "stop_width"),
    *("usable_bandwidth", "least_attenuation"),
    *("valid", "regime", "error_dynamic_xy", "error_dynamic_xz", "error_dynamic_yz"),
    *("attenuation", "refractive_index"),
    *("insertion_loss", "return_loss", "absorption"),
    "f0",
)
_OWN_ARGUMENTS = {"ds", "path", "where", "sort", "top", "ascending", "maximize", "minimize"}
_OWN_ARGUMENTS |= {"cells", "etch", "margin", "layer", "mesh"}


def _changes(texts: list[str] | None) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for text in texts or ():
        name, _, value = (part.strip() for part in text.partition("="))
        if not name or not value or name in found or name in _OWN_ARGUMENTS:
            raise InputError(f"--set {text}: give each input once, as in split_width=0.2mm.")
        found[name] = value
    return found


def confirm(
    store: StoreArgument,
    where: Where = None,
    sort: Sort = None,
    ascending: Ascending = False,
    top: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Recompute the first N designs.")
    ] = None,
    maximize: Goal = None,
    minimize: Goal = None,
    at: At = None,
    changes: Set = None,
    columns: Columns = None,
    csv: Annotated[bool, typer.Option("--csv", help="Print every column as CSV, in SI.")] = False,
) -> None:
    """Recompute the designs of a query by full wave, and rank them by that answer."""
    from ..sweeps.spec.text import choose
    from ..workflows.design.confirm import confirm as recompute
    from ..workflows.exchange.export import write_csv

    with opened(store, at, screen=False) as ds:
        goals = {"maximize": maximize or (), "minimize": minimize or ()}
        frame = recompute(ds, where, sort=sort, top=top, ascending=ascending, **goals, **_changes(changes))
        if not len(frame):
            note("\n".join(["No design matches, so there is nothing to confirm.", *frame.attrs["notes"]]))
            return
        names = [choose(name, frame.columns, "columns") for name in split_names(columns) or ()]
        if csv:
            write_csv([frame[names or list(frame)]], frame.attrs["units"], sys.stdout.buffer)
        else:
            print_comparison(frame, ds, names)
        note(f"{int(frame['confirmed'].sum()):,} of {len(frame):,} design(s) hold by {frame.attrs['model']}.")
        if frame.attrs["assumed"]:
            note(f"Assumed: {', '.join(frame.attrs['assumed'])}. --set changes that.")
        for line in frame.attrs["notes"]:
            note(line)


def print_comparison(frame: "pd.DataFrame", ds: "xr.Dataset", names: list[str]) -> None:
    """The named columns, or else three lines a design: the screen, the full wave, and their difference."""
    from ..workflows.query.text import readable

    cells = readable(frame, ds)
    if names:
        print_table(zip(*(cells[name] for name in names), strict=True), names)
        return
    axes = [
        name
        for name in cells
        if name in ds.dims or (name in ds.coords and ds[name].ndim and "expr" not in ds[name].attrs)
    ]
    outputs = [name for name in _COMPARED if f"{name}_full" in frame]
    rows = []
    for n in range(len(frame)):
        remarks = [cells["reason_full"][n]] * (cells["reason_full"][n] != "none")
        remarks += ["not the ring's band"] * (
            cells.get("ring_mode_full", ["true"] * len(frame))[n] == "false"
        )
        remarks += ["no longer meets the condition"] * (not remarks and not frame["confirmed"][n])
        if (
            "usable_bandwidth" in frame
            and frame["usable_bandwidth"][n] == 0 < frame["usable_bandwidth_full"][n]
        ):
            remarks += ["usable after all"]
        blank, changes = [""] * len(axes), [frame.get(f"{name}_difference") for name in outputs]
        rows += [
            [
                *(cells[name][n] for name in axes),
                "screen",
                *(cells[name][n] if name in cells else "-" for name in outputs),
                cells["status"][n],
            ],
            [
                *blank,
                "full wave",
                *(cells[f"{name}_full"][n] for name in outputs),
                ": ".join([cells["status_full"][n], *remarks]),
            ],
            [
                *blank,
                "difference",
                *("-" if x is None or x.isna()[n] else f"{100 * x[n]:+.1f} %" for x in changes),
                "",
            ],
        ]
    print_table(rows, [*axes, "", *outputs, "status"])


def draw(
    store: Annotated[
        str, typer.Argument(metavar="STORE", help="A store or, before any sweep, a .toml spec.")
    ],
    out: Annotated[
        str,
        typer.Option(
            "--out", "-o", metavar="FILE", help="A picture (.png, .svg, .pdf), Gerber files (.zip) or .dxf."
        ),
    ],
    where: Where = None,
    sort: Sort = None,
    ascending: Ascending = False,
    at: At = None,
    cells: Annotated[
        str, typer.Option(metavar="N[xM]", help="For a board: cells along the wave, and rows.")
    ] = "1",
    etch: Annotated[
        str | None, typer.Option(metavar="LENGTH", help="Move every edge of the copper outward: 20um.")
    ] = None,
    margin: Annotated[
        str | None,
        typer.Option(metavar="LENGTH[,LENGTH]", help="Bare board around the cells, or in x and y."),
    ] = None,
    layer: Annotated[str | None, typer.Option(metavar="NAME", help="For DXF: only this layer.")] = None,
    mesh: Annotated[bool, typer.Option("--mesh", help="Show a pattern's triangles.")] = False,
    changes: Set = None,
) -> None:
    """Draw one design with its dimensions, or write its board as Gerber or DXF. A query's first row is taken.

    Of a spec, it takes the middle design, unless --at, --where or --sort choose one.
    """
    from ..workflows.design.draw import draw as make

    if not re.fullmatch(r"\s*\d{1,9}(\s*[xX,]\s*\d{1,9})?\s*", cells):
        raise InputError(f"--cells {cells}: give a count such as 10, or two such as 10x4.")
    is_spec = store.lower().endswith(".toml")
    with _of_spec(store, at, not (where or sort)) if is_spec else opened(store, at, screen=False) as ds:
        counts = [int(n) for n in re.findall(r"\d+", cells)]
        board: dict[str, Any] = {
            "cells": counts,
            "etch": etch or 0,
            "margin": _margins(margin),
            "layer": layer,
        }
        make(ds, out, where, sort=sort, ascending=ascending, mesh=mesh, **board, **_changes(changes))
        print(f"Wrote {out}.")


def _margins(text: str | None) -> list[str] | int:
    """A comma between two digits is a decimal one, as in 2,5mm."""
    return 0 if text is None else re.split(r"(?<=\D),|,(?=\s)", text)


@contextlib.contextmanager
def _of_spec(path: str, at: list[str] | None, middle: bool) -> Iterator["xr.Dataset"]:
    from ..workflows.design.draw import middle_design, unsolved
    from ..workflows.query.select import parse_labels, select

    with warnings_as_notes():
        ds = select(unsolved(path), **parse_labels(at or []))
        yield middle_design(ds) if middle else ds


COMMANDS = (confirm, draw)
