"""The command that designs to a target."""

from typing import TYPE_CHECKING, Annotated

import typer

from .printing import note, print_table, warnings_as_notes
from .queries import Where
from .sweeps import Quiet, SpecArgument

if TYPE_CHECKING:
    import xarray as xr


def optimize(
    spec: SpecArgument,
    maximize: Annotated[str | None, typer.Option(metavar="EXPR", help="The goal to make largest.")] = None,
    minimize: Annotated[str | None, typer.Option(metavar="EXPR", help="The goal to make least.")] = None,
    where: Where = None,
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed gives the same design.")] = 0,
    evaluations: Annotated[int, typer.Option(metavar="N", help="The most designs to try.")] = 16_000,
    out: Annotated[
        list[str] | None,
        typer.Option(
            "--out",
            "-o",
            metavar="PATH",
            help="A store (best.zarr), a spec (.toml) or a table (.csv, .parquet, .nc). Repeatable.",
        ),
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace what is at --out.")] = False,
    workers: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, help="Designs to compute at once. Default: the usable cores."),
    ] = None,
    cluster: Annotated[
        str | None,
        typer.Option(metavar="threads|local", help="Threads, or processes. Default: what suits the model."),
    ] = None,
    quiet: Quiet = False,
) -> None:
    """Find the best design of a spec, in which each { min, max } input is free and each list is a choice."""
    from ..workflows.caveats import caveats
    from ..workflows.design.optimize import optimize as find
    from ..workflows.design.outcome import NoDesignError

    with warnings_as_notes():
        try:
            design = find(
                spec,
                maximize=maximize,
                minimize=minimize,
                where=where,
                seed=seed,
                evaluations=evaluations,
                out=out or (),
                overwrite=overwrite,
                workers=workers,
                cluster=cluster,
                progress=not quiet,
            )
        except NoDesignError as error:
            if error.nearest is not None:
                _print_design(error.nearest, "The nearest miss")
            raise
        _print_design(design, "The best design" + " so far" * (design.attrs["stopped"] != "finished"))
        for place in out or ():
            print(f"Wrote {place}.")
    for line in caveats(design):
        note(line)
    if design.attrs["stopped"] != "finished":
        raise typer.Exit(1)


def _print_design(design: "xr.Dataset", heading: str) -> None:
    import numpy as np

    from ..sweeps.spec.expression import names_in
    from ..workflows.query.rows import Rows
    from ..workflows.query.text import format_cell, readable

    found = design.attrs
    goal = found["goal"].partition(" ")[2]
    value = format_cell(found["goal_value"], found["goal_units"])
    print(f"{heading}, of {found['evaluations']:,} evaluations: {goal} = {value}")
    rows = Rows(design)
    asked = names_in(goal, rows.columns) | names_in(found.get("condition", "true"), rows.columns)
    columns = [*sorted(asked & rows.figures.keys()), *rows.names()]
    frame = rows.frame(np.zeros(1, np.intp), columns)
    frame.attrs["units"] = rows.units(columns)
    cells = {name: column[0] for name, column in readable(frame).items()}
    results = [name for name in cells if rows.uses_outputs([name]) and cells[name] != "-"]
    results += ["status", "reason"][: 1 + (cells["reason"] != "none")]
    for title, names in (("Inputs that were varied", found["varied"].split()), ("Results", results)):
        print(f"\n{title}")
        print_table([(name, cells[name]) for name in names], indent=2)
    if edges := [*found["bounds"].splitlines(), *found["limits"].splitlines()]:
        print("\nIt sits on", *edges, sep="\n  ")
    elif found["stopped"] == "finished" and heading.startswith("The best"):
        print("\nIt sits on no bound or limit.")


COMMANDS = (optimize,)
