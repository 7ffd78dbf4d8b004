"""Commands for batch queues."""

from typing import Annotated

import typer

from .stores import StoreArgument
from .sweeps import BlockSize, DryRun, Out, Overwrite, Reuse, SpecArgument, Timeout, print_scripts


def profile(
    system: Annotated[str, typer.Argument(metavar="SYSTEM", help="slurm, pbs, sge, lsf or htcondor.")],
) -> None:
    """Print a commented profile of a batch queue, to edit and give to --cluster."""
    from ..cluster.batch.profile import SYSTEMS, example
    from ..sweeps.spec.text import choose

    print(example(choose(system, SYSTEMS, "batch systems")), end="")


def submit(
    spec: SpecArgument,
    out: Out,
    cluster: Annotated[str, typer.Option(metavar="PROFILE", help="A queue's profile; `profile` prints one.")],
    reuse: Reuse = None,
    overwrite: Overwrite = False,
    block_size: BlockSize = None,
    timeout: Timeout = None,
    dry_run: DryRun = False,
) -> None:
    """Hand a whole run to a batch queue, and return. Submitting again resumes."""
    from ..sweeps.run.choose_executor import load_site
    from ..sweeps.run.options import Options, read_timeout
    from ..sweeps.run.submit import job_scripts, submit_run
    from ..sweeps.spec.load import load_spec
    from ..sweeps.store.windows import quote_for_shell

    loaded, site = load_spec(spec), load_site(cluster, out)
    options = Options(reuse, overwrite, block_size, timeout=read_timeout(timeout))
    if dry_run:
        print_scripts(job_scripts(site, with_driver=True))
    elif (record := submit_run(loaded, site, options)) is None:
        print(f"{site.store} is complete already: {loaded.space.size:,} points.")
    else:
        print(f"Submitted job {record['id']}. Its log will be {record['log']}")
        print(f"Follow it with: metasweep status {quote_for_shell(out)}")


def cancel(store: StoreArgument) -> None:
    """End a submitted run: its driver and its workers. Finished blocks are kept."""
    from ..sweeps.run.submit import cancel_run

    if numbers := cancel_run(store):
        print(f"Cancelled {len(numbers)} job(s). Finished blocks are kept; submit again to go on.")
    else:
        print("None of its jobs is in the queue.")


COMMANDS = (profile, submit, cancel)
