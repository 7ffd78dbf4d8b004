"""Commands that look after a store."""

import json
from typing import Annotated, Any

import typer

from .printing import describe_failure, note

StoreArgument = Annotated[str, typer.Argument(metavar="STORE", help="A folder, or an s3:// address.")]

_PROBLEMS_SHOWN = 50


def status(
    store: StoreArgument, as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False
) -> None:
    """Show a store's progress, failures and job, also during a run. Exits with 1 until it is complete."""
    from ..sweeps.run.submit import run_status

    found = run_status(store)
    if as_json:
        print(json.dumps(found, indent=2))
    else:
        _print_progress(found)
        if found["job"]:
            _print_job(found["job"], found["complete"])
    raise typer.Exit(0 if found["complete"] else 1)


def _print_progress(found: dict[str, Any]) -> None:
    if "blocks" not in found:
        print(f"{found['store']}: not begun")
        return
    queued = found["job"] and found["job"]["state"] in ("queued", "running")
    state = (
        "complete"
        if found["complete"]
        else "submitted"
        if queued
        else "incomplete: run its spec again to go on"
    )
    print(f"{found['store']}: {found['model']}" + (f", {found['title']}" if found["title"] else ""))
    print(f"{found['blocks_done']:,} of {found['blocks']:,} blocks done, ", end="")
    print(f"running ({found['running']})" if found["running"] else state)
    print(*(f"  {line}" for line in found["reasons"]), sep="\n")
    if found["blocks_broken"]:
        print(f"{found['blocks_broken']:,} block(s) are damaged, and count as pending.")
    if found["saved"]:
        print(f"Of the pending points, {found['saved']:,} are computed and saved, in unfinished blocks.")
    for failure in found["failures"]:
        print(f"Failed: {describe_failure(failure)}")


def _print_job(job: dict[str, Any], complete: bool) -> None:
    reason = f" ({job['reason']})" * bool(job["reason"])
    print(f"Job {job['id']} ({job['system']}): {job['state']}{reason}")
    if job["workers"]:
        print(f"Worker jobs: {', '.join(f'{count} {state}' for state, count in job['workers'].items())}")
    print(f"Log: {job['log']}" + " (not written)" * (not job["tail"]))
    for line in () if complete else job["tail"]:
        print(f"  {line}")
    if job["state"] == "ended" and not complete and not job["tail"]:
        print("It was cancelled before it started, or its node cannot write to the log's folder.")
    if job["state"] in ("ended", "broken") and not complete:
        print("Submit it again to go on.")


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
