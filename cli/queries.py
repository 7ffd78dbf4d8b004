"""Commands that answer questions about a store with rows: query, reduce, export and refine."""

import contextlib
import math
import shutil
import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import typer

from ..sweeps.errors import InputError
from .pictures import At, parse_ways, split_names
from .printing import note, print_table, warnings_as_notes
from .stores import StoreArgument

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

Where = Annotated[
    str | None, typer.Option(metavar="EXPR", help='A condition, such as "backward and band_lower < 6 GHz".')
]
Sort = Annotated[
    str | None, typer.Option(metavar="EXPR", help="A variable or an expression; the largest comes first.")
]
Ascending = Annotated[bool, typer.Option("--ascending", help="Put the smallest first.")]
Goal = Annotated[
    list[str] | None, typer.Option(metavar="EXPR", help="A goal of the Pareto front. Repeatable.")
]
Columns = Annotated[str | None, typer.Option(metavar="A,B,...", help="The columns to give, in this order.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace a table of that name.")]

_ROWS_SHOWN = 100


@contextlib.contextmanager
def opened(store: str, at: list[str] | None, screen: bool = True) -> Iterator["xr.Dataset"]:
    """The chosen part of a store. Warnings and caveats become notes, after the answer."""
    from ..sweeps.store.reader import open as open_store
    from ..workflows.caveats import caveats, correction_note
    from ..workflows.query.select import parse_labels, select

    with warnings_as_notes():
        yield (ds := select(open_store(store), **parse_labels(at or [])))
    for line in caveats(ds) if screen else filter(None, [correction_note(ds)]):
        note(line)


def query(
    store: StoreArgument,
    where: Where = None,
    sort: Sort = None,
    ascending: Ascending = False,
    top: Annotated[int | None, typer.Option(metavar="N", min=1, help="Keep the first N rows.")] = None,
    maximize: Goal = None,
    minimize: Goal = None,
    at: At = None,
    columns: Columns = None,
    csv: Annotated[bool, typer.Option("--csv", help="Print CSV, in SI and at full precision.")] = False,
) -> None:
    """List the designs that meet a condition, the best ones, or the Pareto front of several goals."""
    from ..workflows.caveats import caveats
    from ..workflows.exchange.export import stream, write_csv
    from ..workflows.query.query import query as ask

    with opened(store, at) as ds:
        if csv and not (sort is not None or ascending or top or maximize or minimize):
            write_csv(*stream(ds, where, split_names(columns), gaps=False), sys.stdout.buffer)
            return
        frame = ask(
            ds,
            where,
            sort=sort,
            top=top or (None if csv else _ROWS_SHOWN),
            ascending=ascending,
            maximize=maximize or (),
            minimize=minimize or (),
            columns=split_names(columns),
        )
        if csv:
            write_csv([frame], frame.attrs["units"], sys.stdout.buffer)
        else:
            question = [text for text in (where, sort, *(maximize or ()), *(minimize or ())) if text]
            print_rows(frame, ds, None if columns else question)
            _note_counts(frame, "are on the Pareto front" if maximize or minimize else "match", top)
        for line in frame.attrs.get("notes", ()):
            if line not in caveats(ds):  # those come last
                note(line)


def print_rows(frame: "pd.DataFrame", ds: "xr.Dataset", question: list[str] | None) -> None:
    from ..workflows.query.text import readable, telling

    cells, dropped = readable(frame, ds), list[str]()
    if question is not None:
        width = shutil.get_terminal_size().columns if sys.stdout.isatty() else math.inf
        cells, dropped = telling(cells, ds, question, width)
    if len(frame):
        print_table(zip(*cells.values(), strict=True), list(cells))
        if dropped:
            note(f"Not shown: {', '.join(dropped)}. Choose with --columns, or use --csv.")


def _note_counts(frame: "pd.DataFrame", verb: str, top: int | None) -> None:
    matches, points = frame.attrs["matches"], frame.attrs["points"]
    lacking = [f"{points[key]:,} {key}" for key in ("invalid", "excluded", "singular") if points[key]]
    text = f"Rows that {verb}: {matches:,}, from {sum(points.values()):,} points"
    text += f" ({', '.join(lacking)})." if lacking else "."
    if len(frame) < matches:
        text += f" Shown: the first {len(frame):,}" + ("." if top else "; --top N or --csv gives more.")
    note(text)


def reduce(
    store: StoreArgument,
    what: Annotated[str, typer.Argument(metavar="WHAT", help="A variable or an expression.")],
    reduce: Annotated[
        list[str] | None,
        typer.Option(
            metavar="DIM=HOW",
            help="any, all, min, max, mean or std over a dimension. Repeatable. Default: sample=mean.",
        ),
    ] = None,
    at: At = None,
    top: Annotated[int | None, typer.Option(metavar="N", min=1, help="Keep the N largest.")] = None,
    csv: Annotated[bool, typer.Option("--csv", help="Print CSV, in SI and at full precision.")] = False,
) -> None:
    """List the yield of a condition over a sample, or another reduction, for each design that is left."""
    from ..workflows.exchange.export import write_csv
    from ..workflows.query.query import query as ask
    from ..workflows.regions.expressions import reduce as reduced

    with opened(store, at) as ds:
        if not reduce and "sample" not in ds.dims:
            raise InputError(
                f"there is no sample. Give --reduce DIM=HOW, for one of: {', '.join(map(str, ds.dims))}."
            )
        found = reduced(ds, what, parse_ways(reduce or ["sample=mean"]))
        name = str(next(iter(found.data_vars)))
        frame = ask(found, sort=name if top else None, top=top or (None if csv else _ROWS_SHOWN))
        if csv:
            write_csv([frame], frame.attrs["units"], sys.stdout.buffer)
            return
        print_rows(frame, found, list(map(str, found.data_vars)))
        _note_counts(frame, "have a result", top)


def export(
    store: StoreArgument,
    out: Annotated[
        str, typer.Option("--out", "-o", metavar="FILE", help="A .csv, .parquet, .nc, .s2p or .s4p file.")
    ],
    where: Where = None,
    at: At = None,
    columns: Columns = None,
    overwrite: Overwrite = False,
) -> None:
    """Write a store, or part of it, as CSV, Parquet or netCDF, in SI; or one design as Touchstone."""
    from ..workflows.exchange.export import export as write

    with opened(store, at) as ds:
        count = write(ds, out, where, columns=split_names(columns), overwrite=overwrite)
        print(f"Wrote {count:,} {'points' if out.lower().endswith('.nc') else 'rows'} to {out}.")


def refine(
    store: StoreArgument,
    where: Annotated[
        str | None, typer.Option(metavar="EXPR", help="The region. Default: the first true-or-false output.")
    ] = None,
    along: Annotated[
        list[str] | None,
        typer.Option(
            metavar="AXIS", help="An axis to bisect along; give one or two. Default: the longest two."
        ),
    ] = None,
    tolerance: Annotated[float, typer.Option(metavar="X", help="As a share of the axis's range.")] = 1e-6,
    at: At = None,
    model: Annotated[
        str | None, typer.Option(metavar="MODULE:FUNCTION", help="Your own model, if the store is of one.")
    ] = None,
    out: Annotated[
        list[str] | None,
        typer.Option(
            "--out",
            "-o",
            metavar="FILE",
            help="A table (.csv, .parquet, .nc) or a map (.png, .svg, .pdf). Repeatable. Default: print CSV.",
        ),
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Trace the boundary of a region, by bisecting with the model between grid points that disagree."""
    from ..workflows.exchange.export import stream, write_csv
    from ..workflows.plots.outline import check_outputs, save
    from ..workflows.regions.refine import refine as trace

    check_outputs(out or [], overwrite)
    with opened(store, at) as ds:
        boundary = trace(ds, where, along=split_names(along or None), tolerance=tolerance, model=model)
        _note_boundary(boundary)
        for path in out or []:
            save(boundary, ds, path)
            print(f"Wrote {path}.")
        if not out:
            write_csv(*stream(boundary, None, None), sys.stdout.buffer)


def _note_boundary(boundary: "xr.Dataset") -> None:
    found, count = boundary.attrs, boundary["curve"].size
    axes = " and ".join(found["along"].split())
    if count:
        note(
            f"The boundary of '{found['boundary']}': {count:,} point(s) "
            f"on {int(boundary['curve'].max()):,} curve(s), "
            f"within {found['tolerance']:g} of the range of {axes}, "
            f"from {found['evaluations']:,} evaluations."
        )
    else:
        note(f"No boundary of '{found['boundary']}' lies between neighbouring points that have a result.")
    if found["gaps"]:
        note(f"Left out: {found['gaps']:,} place(s) where points with no result lie between the two sides.")


COMMANDS = (query, reduce, export, refine)
