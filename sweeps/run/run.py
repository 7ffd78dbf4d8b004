"""Running a sweep from Python."""

from typing import TYPE_CHECKING

import xarray as xr

from ..compute.counts import warn_of
from ..spec.load import SpecSource, load_spec
from ..store import reader
from ..store.location import StorePath
from .choose_executor import ClusterSource, choose_executor
from .options import Options, Timeout, read_timeout
from .runner import run_sweep

if TYPE_CHECKING:
    from distributed import Client


def run(
    spec: SpecSource,
    out: StorePath,
    *,
    workers: int | None = None,
    cluster: ClusterSource | None = None,
    scheduler: StorePath | None = None,
    client: "Client | None" = None,
    reuse: StorePath | None = None,
    overwrite: bool = False,
    block_size: int | None = None,
    progress: bool = True,
    timeout: Timeout | None = None,
) -> xr.Dataset:
    """Run a sweep into a store, or resume it there, and return the store as a lazy dataset.

    Args:
        spec: The path of a TOML spec, or the same as a dict.
        out: A folder, or an ``s3://`` address.
        workers: How many blocks to compute at once. By default, as many as there are usable cores.
            With 1, your own function is called in the calling thread.
        cluster: ``"local"`` for worker processes instead of threads, or a batch queue's profile, as the
            path of a TOML file or as a dict. The workers are started for this run, and ended after it.
        scheduler: The address, or the scheduler file, of a running dask cluster.
        client: A ``dask.distributed.Client`` whose workers to use. It is left open.
        reuse: An older store of the same model, from which every point that it has is copied.
        overwrite: Replace the store at ``out``, if there is one, instead of resuming it.
        block_size: The most points in a block of a new store. By default, half a second's work, or
            more for a large cluster.
        progress: Show progress on standard error.
        timeout: Seconds, or a time such as ``"10 min"``. A point that takes longer is `failed`. The model
            then runs in worker processes, since a thread cannot be ended.

    Raises:
        InputError: The spec is wrong, or ``out`` holds something else. Nothing was changed.
        RunError: The run stopped early. Calling again resumes it.
    """
    loaded, seconds = load_spec(spec), read_timeout(timeout)
    executor = choose_executor(
        loaded,
        out,
        workers=workers,
        cluster=cluster,
        scheduler=scheduler,
        client=client,
        isolated=bool(seconds),
    )
    outcome = run_sweep(loaded, out, executor, Options(reuse, overwrite, block_size, progress, seconds))
    warn_of(outcome.counts, outcome.store.messages, (outcome.first_failure or {}).get("error"))
    return reader.open(outcome.store.location)
