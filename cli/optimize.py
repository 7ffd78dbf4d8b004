"""The command that designs to a target."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..sweeps.errors import InputError
from .pictures import parse_ways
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
    reduce: Annotated[
        list[str] | None,
        typer.Option(
            metavar="DIM=HOW",
            help="An axis that is no choice: frequency=max for the worst over a band, sample=mean for a "
            "yield. The condition must hold all along it. Repeatable.",
        ),
    ] = None,
    grid: Annotated[
        list[str] | None,
        typer.Option(
            metavar="STEP",
            help="Round the free lengths to a step such as 10um, and compute again. Or NAME=STEP for each.",
        ),
    ] = None,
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
                reduce=parse_ways(reduce),
                grid=_steps(grid),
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
    for line in [*design.attrs["choices"].splitlines(), *caveats(design)]:
        note(line)
    if not grid and _is_finer_than_can_be_made(design):
        note("To round the lengths so that they can be ordered, give a grid: --grid 10um.")
    if design.attrs["stopped"] != "finished" or (grid and "grid" not in design.attrs):
        raise typer.Exit(1)


def _steps(texts: list[str] | None) -> str | dict[str, str] | None:
    if not texts or (len(texts) == 1 and "=" not in texts[0]):
        return texts[0] if texts else None
    steps = {name.strip(): step for name, _, step in (text.partition("=") for text in texts)}
    if not all(steps.values()) or len(steps) < len(texts):
        raise InputError("--grid takes one STEP for all lengths, or NAME=STEP once for each input.")
    return steps


def _is_finer_than_can_be_made(design: "xr.Dataset") -> bool:
    """Whether a length that was varied is no whole number of micrometres."""
    varied = (design[name] for name in design.attrs["varied"].split())
    lengths = [
        1e6 * item.item() for item in varied if item.attrs["units"] == "m" and "expr" not in item.attrs
    ]
    return any(length > 1 and abs(length - round(length)) > 1e-6 for length in lengths)


def _print_goal(found: Mapping[str, Any], heading: str) -> None:
    from ..sweeps.spec.quantities import format_quantity
    from ..workflows.query.text import format_cell

    goal, unit = found["goal"].partition(" ")[2], found["goal_units"]
    value = format_cell(found["goal_value"], unit)
    if "goal_reduced" not in found:
        print(f"{heading}, of {found['evaluations']:,} evaluations: {goal} = {value}")
        return
    print(f"{heading}, of {found['evaluations']:,} evaluations of {found['design_points']:,} points each")
    print(f"  {goal}\n  {found['goal_reduced']} = {value}", end="")
    if "draws" in found:
        error = format_quantity(found["sampling_error"], unit, 2)
        searched = format_cell(found["goal_value_searched"], unit)
        print(f" +- {error} on {found['draws']:,} fresh draws ({searched} on those of the search)", end="")
    print()
    if found.get("condition_yield", 1) < 1:
        print(f"  The condition holds for {100 * found['condition_yield']:.1f} % of the fresh draws.")


def _cells(design: "xr.Dataset") -> tuple[dict[str, tuple[str, str]], list[str]]:
    """Each column's value, or its range along the reduced axes, and the names of the results among them."""
    import numpy as np

    from ..sweeps.spec.expression import names_in
    from ..workflows.query.rows import Rows
    from ..workflows.query.text import readable

    found, rows = design.attrs, Rows(design)
    asked = names_in(found["goal"].partition(" ")[2], rows.columns)
    asked |= names_in(found.get("condition", "true"), rows.columns)
    columns = [*sorted(asked & rows.figures.keys()), *rows.names()]
    frame = rows.frame(np.arange(design["status"].size), columns)
    cells = {}
    for name in columns:
        values, shown = frame[name], name
        if values.dtype.kind == "c" and len(values) > 1:
            values, shown = values.abs(), f"abs({name})"
        is_number = values.dtype.kind in "fi"
        telling = (
            values.dropna().sort_values().iloc[[0, -1]] if is_number and values.notna().any() else values
        )
        table = telling.drop_duplicates().reset_index(drop=True).to_frame(name)
        table.attrs["units"] = rows.units([name])
        cells[name] = (
            shown,
            (" to " if is_number else ", ").join(dict.fromkeys(readable(table, design)[name])),
        )
    results = [name for name in cells if rows.uses_outputs([name]) and cells[name][1] != "-"]
    return cells, results + ["status", "reason"][: 1 + (cells["reason"][1] != "none")]


def _print_design(design: "xr.Dataset", heading: str) -> None:
    from ..workflows.query.text import format_cell

    found = design.attrs
    _print_goal(found, heading)
    if "grid" in found:
        before = format_cell(found["goal_value_unrounded"], found["goal_units"])
        print(f"  Rounded to steps of {found['grid']}. Before that, the search had {before}.")
    cells, results = _cells(design)
    along = f", along {' and '.join(map(str, design['status'].dims))}" * bool(design["status"].ndim)
    without = " without tolerances" * ("over sample" in found.get("goal_reduced", ""))
    sections = {"Inputs that were varied": found["varied"].split(), f"Results{without}{along}": results}
    for title, names in sections.items():
        print(f"\n{title}")
        print_table([cells[name] for name in names], indent=2)
    if edges := [*found["bounds"].splitlines(), *found["limits"].splitlines()]:
        print("\nIt sits on" + ", but for the rounding" * ("grid" in found), *edges, sep="\n  ")
    elif found["stopped"] == "finished" and heading.startswith("The best"):
        print("\nIt sits on no bound or limit.")


COMMANDS = (optimize,)
