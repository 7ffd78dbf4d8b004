"""Commands that look after a store."""

import json
from typing import Annotated

import typer

from .printing import describe_failure, note

StoreArgument = Annotated[str, typer.Argument(metavar="STORE", help="A folder, or an s3:// address.")]

_PROBLEMS_SHOWN = 50


def status(
    store: StoreArgument, as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False
) -> None:
    """Show a store's progress and failed points, also during a run. Exits with 1 until it is complete."""
    from ..sweeps.store.health import store_status

    found = store_status(store)
    if as_json:
        print(json.dumps(found, indent=2))
    else:
        state = "complete" if found["complete"] else "incomplete: run its spec again to go on"
        print(f"{found['store']}: {found['model']}" + (f", {found['title']}" if found["title"] else ""))
        print(f"{found['blocks_done']:,} of {found['blocks']:,} blocks done, ", end="")
        print(f"running ({found['running']})" if found["running"] else state)
        print(*(f"  {line}" for line in found["reasons"]), sep="\n")
        for failure in found["failures"]:
            print(f"Failed: {describe_failure(failure)}")
    raise typer.Exit(0 if found["complete"] else 1)


def verify(
    store: StoreArgument,
    repair: Annotated[bool, typer.Option("--repair", help="Mark damaged blocks to be done again.")] = False,
) -> None:
    """Check every chunk against its checksum. Exits with 1 if there is damage and no --repair."""
    from ..sweeps.store.health import verify_store

    found = verify_store(store, repair)
    for problem in found.problems[:_PROBLEMS_SHOWN]:
        print(problem)
    pending = f" {found.pending_blocks:,} block(s) are pending." * bool(found.pending_blocks)
    print(f"Checked {found.chunks:,} chunks: {len(found.problems) or 'no'} problem(s).{pending}")
    if found.problems:
        note(
            f"{'Now' if repair else 'Repeat this with --repair, then'} run the store's spec again to mend it."
        )
        raise typer.Exit(0 if repair else 1)


COMMANDS = (status, verify)
