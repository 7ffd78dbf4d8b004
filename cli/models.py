"""Commands about models."""

from typing import Annotated

import typer

from .printing import print_table

_MODEL = "A built-in model, or your own as module:function."


def models(name: Annotated[str | None, typer.Argument(metavar="[NAME]", help=_MODEL)] = None) -> None:
    """List the models, or show one model's inputs, outputs and limits."""
    from ..physics import catalog
    from ..sweeps.spec.find_model import resolve_model
    from ..sweeps.spec.model_help import sections
    from ..sweeps.spec.model_list import by_purpose

    if name is None:
        width = max(map(len, catalog.models()))
        for heading, group in by_purpose().items():
            print(heading)
            print_table(((item.name.ljust(width), item.summary) for item in group), indent=2)
            print()
        print(
            "`metasweep models NAME` shows a model's inputs, and `metasweep init NAME` a spec to start from."
        )
        return
    model = resolve_model(name)
    print(f"{model.name} (revision {model.revision})\n{model.summary}")
    for heading, rows in sections(model).items():
        if rows:
            print(f"\n{heading}")
            print_table(rows, indent=2)
    if model.references:
        print("\nReferences", *model.references, sep="\n  ")


def init(model: Annotated[str, typer.Argument(metavar="MODEL", help=_MODEL)]) -> None:
    """Print a commented spec for a model, which runs as it is."""
    from ..sweeps.spec.find_model import resolve_model
    from ..sweeps.spec.model_help import starter_spec

    record = resolve_model(model)
    print(starter_spec(record, model if record.source else record.name))


COMMANDS = (models, init)
