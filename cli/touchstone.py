"""The command that reads a measurement: retrieve."""

import sys
from typing import Annotated

import typer

from .printing import note, warnings_as_notes
from .queries import Overwrite


def retrieve(
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="The slab's S-parameters: a Touchstone file, or a table.")
    ],
    thickness: Annotated[str, typer.Option(metavar="LENGTH", help="Of the slab, as in 5mm.")],
    guide_width: Annotated[
        str | None,
        typer.Option(metavar="LENGTH", help="Of a rectangular guide in TE10. Default: free space or coax."),
    ] = None,
    eps_feed: Annotated[str, typer.Option(metavar="EPS", help="The permittivity beside the slab.")] = "1",
    offset: Annotated[
        list[str] | None,
        typer.Option(
            metavar="LENGTH|fit",
            help="From a reference plane to the slab. Twice for port 1 and port 2, or 'fit' to find them.",
        ),
    ] = None,
    axial_mu: Annotated[
        str | None,
        typer.Option(metavar="MU", help="The permeability along a guide: 1 for rings. Default: isotropic."),
    ] = None,
    branch: Annotated[
        list[str] | None,
        typer.Option(
            metavar="[FREQUENCY=]N",
            help="Whole wavelengths in the slab, at the lowest frequency or at that one. Repeatable.",
        ),
    ] = None,
    non_magnetic: Annotated[
        bool, typer.Option("--non-magnetic", help="Take mu = 1, so that eps is steady through half waves.")
    ] = False,
    holder_length: Annotated[
        str | None,
        typer.Option(metavar="LENGTH", help="With --offset fit: the distance between the reference planes."),
    ] = None,
    conjugate: Annotated[
        bool, typer.Option("--conjugate", help="The file's fields vary as exp(-iwt).")
    ] = False,
    renormalized: Annotated[
        bool, typer.Option("--renormalized", help="Undo a solver's renormalising, as to 50 ohms.")
    ] = False,
    port_impedance: Annotated[
        str | None,
        typer.Option(
            metavar="OHMS", help="With --renormalized: the ports' own. Default: the wave impedance."
        ),
    ] = None,
    ports: Annotated[
        str | None,
        typer.Option(
            metavar="I,J", help="The ports beside the slab. Default: 1,2, or 1,3 of four. A minus flips one."
        ),
    ] = None,
    backing: Annotated[
        str | None,
        typer.Option(metavar="metal|matched", help="Behind a slab of which only S11 is known. Takes mu = 1."),
    ] = None,
    out: Annotated[
        list[str] | None,
        typer.Option(
            "--out",
            "-o",
            metavar="FILE",
            help="A table (.csv, .parquet, .nc) or plot (.png, .svg, .pdf). Repeatable. Default: print CSV.",
        ),
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Retrieve eps and mu from the measured or simulated S-parameters of a slab."""
    from ..sweeps.spec.quantities import format_quantity
    from ..workflows.exchange.export import FORMATS, export, stream, write_csv
    from ..workflows.files import check_target
    from ..workflows.plots import composition, figure, outline, style
    from ..workflows.retrieval.retrieve import retrieve as invert

    outline.check_outputs(out or [], overwrite)
    with warnings_as_notes():
        ds = invert(
            file,
            thickness=thickness,
            guide_width=guide_width,
            eps_feed=eps_feed,
            offset=offset or 0.0,
            axial_mu=axial_mu,
            branch=_branches(branch or []),
            non_magnetic=non_magnetic,
            holder_length=holder_length,
            conjugate=conjugate,
            renormalized=renormalized,
            port_impedance=port_impedance,
            ports=ports,
            backing=backing,
        )
        for path in out or []:
            if check_target(path, [*FORMATS, *style.FORMATS]).suffix[1:].lower() in FORMATS:
                export(ds, path, overwrite=True)
            else:
                style.save(figure.draw(composition.compose(ds)).flat[0].figure, path)
            print(f"Wrote {path}.")
        if not out:
            write_csv(*stream(ds, None, None), sys.stdout.buffer)
        if offset and offset[0].strip().lower() == "fit":
            one, two = (format_quantity(round(ds[f"offset_{port}"].item(), 7), "m", 5) for port in (1, 2))
            note(f"The fitted offsets are {one} at port 1, and {two} at port 2.")
        if len(turns := ds["branch"].values[ds["q_retrieved"].notnull().values]):
            note(f"The branch is {turns[0]} at the lowest frequency, and {turns[-1]} at the highest.")


def _branches(texts: list[str]) -> dict[float | str, int] | int | None:
    from ..sweeps.errors import InputError

    try:
        pairs: dict[float | str, int] = {
            text.rpartition("=")[0].strip(): int(text.rpartition("=")[2]) for text in texts
        }
    except ValueError:
        pairs = {}
    if len(pairs) < len(texts) or ("" in pairs and len(pairs) > 1):
        raise InputError(
            "--branch takes one whole number, or FREQUENCY=N once for each frequency, as in 9GHz=2."
        )
    return pairs.get("", pairs or None)


COMMANDS = (retrieve,)
