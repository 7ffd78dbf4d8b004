"""Commands that draw a store: one picture, or a whole report."""

from typing import Annotated

import typer

from ..sweeps.errors import InputError
from .printing import note, warnings_as_notes
from .stores import StoreArgument

At = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME=VALUE", help="Fix an input (b=8mm), or keep a range (b=6mm:8mm). Repeatable."),
]
X = Annotated[str | None, typer.Option("--x", metavar="NAME", help="The variable along x.")]
Y = Annotated[str | None, typer.Option("--y", metavar="NAME", help="The variable along y.")]
Tolerance = Annotated[
    float | None,
    typer.Option(metavar="ERROR", help="For homogenization: the greatest error that counts as valid."),
]
Title = Annotated[str | None, typer.Option(metavar="TEXT", help="In place of the spec's title.")]


def split_names(given: str | list[str] | None) -> list[str] | None:
    """The names in an option that is repeated, or that holds commas."""
    if given is None:
        return None
    return (given if isinstance(given, str) else " ".join(given)).replace(",", " ").split()


def parse_ways(texts: list[str] | None) -> dict[str, str]:
    ways = dict(text.partition("=")[::2] for text in texts or ())
    if not all(ways.values()) or len(ways) < len(texts or ()):
        raise InputError("--reduce takes DIM=HOW, once for each dimension, as in ring_gap=any.")
    return ways


def map(
    store: StoreArgument,
    out: Annotated[str, typer.Option("--out", "-o", metavar="FILE", help="A .png, .svg or .pdf file.")],
    what: Annotated[
        str | None,
        typer.Argument(
            metavar="[WHAT]",
            help="backward, passband, homogenization, s_parameters, retrieved, a variable or an expression.",
        ),
    ] = None,
    x: X = None,
    y: Annotated[
        list[str] | None,
        typer.Option(
            "--y", metavar="NAME", help="The variable along y. Several outputs give a curve each: eps,mu."
        ),
    ] = None,
    at: At = None,
    panels: Annotated[
        list[str] | None,
        typer.Option(metavar="DIM", help="A panel for each value. Twice for rows and columns."),
    ] = None,
    reduce: Annotated[
        list[str] | None,
        typer.Option(metavar="DIM=HOW", help="any, all, min, max, mean or std over a dimension. Repeatable."),
    ] = None,
    tolerance: Tolerance = None,
    min_width: Annotated[
        float | None,
        typer.Option(metavar="WIDTH", help="For backward and passband: the least fractional width."),
    ] = None,
    log: Annotated[
        bool | None, typer.Option("--log/--linear", help="The scale of the values. Default: by their spread.")
    ] = None,
    limits: Annotated[str | None, typer.Option(metavar="LOW:HIGH", help="The range of the values.")] = None,
    period: Annotated[
        str | None, typer.Option(metavar="NAME", help="Show wavenumbers as q NAME/pi, as in --period a.")
    ] = None,
    title: Title = None,
    dpi: Annotated[
        int, typer.Option(metavar="N", help="Dots an inch, of a PNG and of a map's colours.")
    ] = 200,
    measured: Annotated[
        str | None,
        typer.Option(metavar="FILE.s2p", help="A measurement, to lay over a model's S-parameters."),
    ] = None,
) -> None:
    """Draw a design-space map, a line plot or a scatter plot."""
    from ..sweeps.store.reader import open
    from ..workflows.files import check_target
    from ..workflows.plots import composition, figure, style
    from ..workflows.query.select import parse_labels

    check_target(out, style.FORMATS)
    style.check_dpi(dpi)
    ways = parse_ways(reduce)
    view = composition.compose(
        open(store),
        what,
        x=x,
        y=y or None,
        at=parse_labels(at or ()),
        panels=split_names(panels or None),
        reduce=ways,
        tolerance=tolerance,
        min_width=min_width,
        measured=measured,
        one_scale=limits is not None,
    )
    style.save(figure.draw(view, log=log, limits=limits, period=period, title=title).flat[0].figure, out, dpi)
    print(f"Wrote {out}: {composition.describe(view)}.")
    if view.notes:
        print(f"  {'; '.join(view.notes)}")
    if warning := composition.unfinished(view):
        note(warning)


def report(
    store: StoreArgument,
    out: Annotated[str, typer.Option("--out", "-o", metavar="FILE", help="An .html file.")],
    x: X = None,
    y: Y = None,
    at: At = None,
    where: Annotated[
        str | None,
        typer.Option(metavar="CONDITION", help="What the best designs must meet: 'band_upper < 6 GHz'."),
    ] = None,
    tolerance: Tolerance = None,
    title: Title = None,
) -> None:
    """Write one interactive page, which opens offline: findings, maps, best designs and provenance."""
    from ..sweeps.run.progress import amount
    from ..sweeps.store.reader import open
    from ..workflows.query.select import parse_labels
    from ..workflows.report.page import write_report

    with warnings_as_notes():
        path = write_report(
            open(store),
            out,
            x=x,
            y=y,
            at=parse_labels(at or ()),
            where=where,
            tolerance=tolerance,
            title=title,
        )
        print(f"Wrote {out} ({amount(path.stat().st_size, 'B')}).")


COMMANDS = (map, report)
