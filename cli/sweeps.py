"""Commands that plan and run a sweep."""

from typing import TYPE_CHECKING, Annotated

import typer

from .printing import describe_failure, note, print_table

if TYPE_CHECKING:
    from ..sweeps.run.estimate import Estimate
    from ..sweeps.run.fill_store import Outcome

SpecArgument = Annotated[str, typer.Argument(metavar="SPEC", help="A TOML spec; `init` prints one.")]
Out = Annotated[str, typer.Option("--out", "-o", metavar="STORE", help="A folder, or an s3:// address.")]
Workers = Annotated[
    int | None, typer.Option(metavar="N", min=1, help="Blocks to compute at once. Default: the usable cores.")
]
Reuse = Annotated[str | None, typer.Option(metavar="OLD_STORE", help="Copy the points that this store has.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace the store instead of resuming it.")]
BlockSize = Annotated[
    int | None,
    typer.Option(metavar="N", min=1, help="Most points in a block. Default: half a second's work."),
]
Timeout = Annotated[
    str | None, typer.Option(metavar="TIME", help='Fail a point that takes longer: seconds, or "10 min".')
]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Show no progress.")]
Cluster = Annotated[
    str | None,
    typer.Option(
        metavar="threads|local|PROFILE",
        help="Use threads, a dask cluster on this machine, or jobs in a batch queue. "
        "Default: threads for a built-in model, and processes for your own.",
    ),
]
Scheduler = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Use a running dask cluster: its address or scheduler file."),
]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Print the profile's job scripts, and run nothing.")]
TlsCaFile = Annotated[
    str | None, typer.Option(metavar="FILE", help="For --scheduler: the authority to trust.")
]
TlsCert = Annotated[str | None, typer.Option(metavar="FILE", help="For --scheduler: your certificate.")]
TlsKey = Annotated[str | None, typer.Option(metavar="FILE", help="For --scheduler: its private key.")]


def plan(spec: SpecArgument, out: Out = ".", workers: Workers = None) -> None:
    """Check a spec, and show its inputs, its size and the time that it will take."""
    from ..sweeps.spec.load import load_spec

    loaded = load_spec(spec)  # first, so that a mistake is told before the libraries of a run have loaded
    from ..cluster.threads import usable_cores
    from ..sweeps.run.choose_executor import choose_executor
    from ..sweeps.run.estimate import disk_warning, estimate, sampling_workers
    from ..sweeps.run.model_module import ModelModule
    from ..sweeps.run.progress import amount
    from ..sweeps.run.task_window import cluster_errors
    from ..sweeps.spec.describe import describe_variable
    from ..sweeps.store.location import locate

    space, workers = loaded.space, workers or usable_cores()
    print(f"{space.model.name}: {space.model.summary}\n")
    rows = [(name, describe_variable(space, name)) for name in space.variables]
    print_table(rows + ([("where", space.where.text)] if space.where else []), indent=2)
    executor = choose_executor(
        loaded, out, workers=sampling_workers(workers), isolated=bool(space.model.source)
    )
    with cluster_errors():
        found = estimate(space, workers, executor, ModelModule.of(loaded.document.model))
    axes = " x ".join(f"{size:,} {dim}" for dim, size in space.sizes.items())
    print()
    print_table(
        [
            ("points", f"{space.size:,}" + (f" = {axes}" if axes else "")),
            (
                "blocks",
                f"{len(found.blocks):,} of {' x '.join(map(str, found.blocks.block_shape)) or 1} points",
            ),
            ("files", f"{found.files:,}"),
            ("size", f"up to {amount(found.bytes, 'B')}, less with compression"),
            ("time", _describe_time(found)),
        ],
        indent=2,
    )
    if warning := disk_warning(locate(out), found.bytes):
        note(warning)


def _describe_time(found: "Estimate") -> str:
    from ..sweeps.run.progress import duration

    cores, sample = f"on {found.workers} core(s)", f"{found.timed:,} point(s) timed on this machine"
    if found.most is None:
        return (
            f"at least {duration(found.least)} {cores}, and perhaps far more: "
            f"a point was still running when the sample ended, with {sample}"
        )
    return (
        f"about {duration(found.seconds)} {cores}; "
        f"roughly {duration(found.least)} to {duration(found.most)}, "
        f"from {sample}, which may have missed a costly corner"
    )


def run(
    spec: SpecArgument,
    out: Out,
    workers: Workers = None,
    cluster: Cluster = None,
    scheduler: Scheduler = None,
    reuse: Reuse = None,
    overwrite: Overwrite = False,
    block_size: BlockSize = None,
    timeout: Timeout = None,
    quiet: Quiet = False,
    dry_run: DryRun = False,
    tls_ca_file: TlsCaFile = None,
    tls_cert: TlsCert = None,
    tls_key: TlsKey = None,
) -> None:
    """Run a sweep, or resume it."""
    from ..sweeps.errors import InputError
    from ..sweeps.spec.load import load_spec

    loaded, tls = load_spec(spec), (tls_ca_file, tls_cert, tls_key)  # first, as in `plan`
    from ..sweeps.run.choose_executor import choose_executor, load_site
    from ..sweeps.run.options import Options, read_timeout
    from ..sweeps.run.runner import run_sweep

    options = Options(reuse, overwrite, block_size, not quiet, read_timeout(timeout))
    isolated = bool(loaded.space.model.source or options.timeout)
    executor = choose_executor(
        loaded, out, workers=workers, cluster=cluster, scheduler=scheduler, tls=tls, isolated=isolated
    )
    if not dry_run:
        report_outcome(run_sweep(loaded, out, executor, options))
    elif cluster is None or cluster in ("local", "threads"):
        raise InputError(
            "--dry-run prints the job scripts of --cluster PROFILE. To check a spec, use `plan`."
        )
    else:
        from ..sweeps.run.submit import job_scripts

        print_scripts(job_scripts(load_site(cluster, out), with_driver=False))


def print_scripts(files: dict[str, str]) -> None:
    for name, text in files.items():
        print(f"==> {name} <==\n{text}")


def report_outcome(outcome: "Outcome") -> None:
    """Say what a run did, and exit with 1 if points failed."""
    from ..sweeps.compute.counts import explain
    from ..sweeps.run.progress import duration
    from ..sweeps.store.health import count_points
    from ..workflows.caveats import model_notes

    store = outcome.store
    if not outcome.counts:
        print(f"{store.location} is complete already: {_points(outcome.kept)}.")
        return
    totals = count_points(store, store.done()) if outcome.kept else outcome.counts
    news = (
        f"Wrote {_points(totals.total() - outcome.kept)} to {store.location} in {duration(outcome.seconds)}"
    )
    if outcome.reused:
        news += f", {outcome.reused:,} of them reused"
    if outcome.kept:
        news += f"; {outcome.kept:,} {'was' if outcome.kept == 1 else 'were'} done before. In all:"
    print(news if outcome.kept else f"{news}.")
    print(*(f"  {line}" for line in explain(totals, store.messages)), sep="\n")
    for line in model_notes(outcome.store.attrs, outcome.store.metadata):
        note(line)
    if outcome.first_failure:
        note(f"The first failure: {describe_failure(outcome.first_failure)}")
        note("`metasweep status` lists more. Running again, without --overwrite, retries the failed points.")
        raise typer.Exit(1)


def _points(count: int) -> str:
    return "1 point" if count == 1 else f"{count:,} points"


COMMANDS = (plan, run)
