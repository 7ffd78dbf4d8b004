"""From a user's choice of where to run, to an executor. dask.distributed is imported only if it is needed."""

import numbers
import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...cluster.executor import Executor
from ...cluster.threads import CallingThreadExecutor, ThreadExecutor, usable_cores
from ..errors import InputError, about
from ..spec.load import Spec
from ..spec.schema import read_section
from ..spec.tomlfile import read_toml
from ..store.location import StorePath, locate

if TYPE_CHECKING:
    from ...cluster.batch.site import Site

#: "threads", "local", the path of a profile, or a profile as a dict.
ClusterSource = str | os.PathLike[str] | Mapping[str, Any]
#: The files of a certificate authority, a certificate and a key.
Tls = tuple[str | None, str | None, str | None]


def choose_executor(
    spec: Spec,
    out: StorePath,
    *,
    workers: int | None = None,
    cluster: ClusterSource | None = None,
    scheduler: StorePath | None = None,
    client: Any = None,
    tls: Tls = (None, None, None),
    isolated: bool = False,
) -> Executor:
    """The executor that `run`'s arguments ask for. Nothing is started yet.

    If they name no place, the model runs in this process, or with ``isolated`` in worker processes.
    """
    places = {"cluster": cluster, "scheduler": scheduler, "client": client}
    chosen = [name for name, value in places.items() if value is not None]
    if len(chosen) > 1:
        raise InputError(f"{' and '.join(chosen)} each say where to run. Give one of them.")
    if workers is not None and not (isinstance(workers, numbers.Integral) and workers >= 1):
        raise InputError(f"workers: {workers!r} is not a number of workers. Give a whole number, 1 or more.")
    if workers is not None and chosen and cluster not in ("local", "threads"):
        source = "The profile's cores and jobs set" if cluster is not None else "The dask cluster sets"
        raise InputError(f"workers counts threads or local processes. {source} the number here.")
    if any(tls) and scheduler is None:
        raise InputError("the TLS options are for --scheduler. Other clusters get their own keys.")
    if not chosen and isolated:
        from ...cluster.processes.executor import ProcessExecutor

        return ProcessExecutor(workers, module_folders(spec))
    if not chosen or cluster == "threads":
        alone = spec.space.model.source and (workers or usable_cores()) == 1
        return CallingThreadExecutor() if alone else ThreadExecutor(workers)
    if cluster == "local":
        from ...cluster.dask_cluster.local import LocalClusterExecutor

        return LocalClusterExecutor(workers, module_folders(spec))
    if cluster is not None:
        from ...cluster.batch.scaler import BatchExecutor

        return BatchExecutor(load_site(cluster, out), module_folders(spec))
    return _borrowed(client) if scheduler is None else _by_address(scheduler, tls)


def module_folders(spec: Spec) -> list[Path]:
    """Where a user's model was looked for, and so where what it imports may lie."""
    return [spec.folder, Path.cwd()] if spec.space.model.source else []


def load_site(source: ClusterSource, out: StorePath) -> "Site":
    """Read and check a profile, for the jobs of one store."""
    from ...cluster.batch.profile import SYSTEMS, Driver, Profile
    from ...cluster.batch.site import Site

    if not isinstance(source, str | os.PathLike | Mapping):
        raise InputError(
            f"cluster is 'threads', 'local' or a profile, not a {type(source).__name__}. "
            "For a dask cluster of your own, give client=Client(cluster)."
        )
    if (
        isinstance(source, str)
        and source.lower() in ("local", "threads", *SYSTEMS)
        and not Path(source).is_file()
    ):
        system = source.lower() if source.lower() in SYSTEMS else "slurm"
        raise InputError(
            f"'{source}' is not a profile. Start one with `metasweep profile {system} > site.toml`."
        )
    path = None if isinstance(source, Mapping) else Path(source).expanduser()
    with about(path or "cluster"):
        table = dict(read_toml(path) if path else source)  # type: ignore[arg-type]
        for key, value in table.items():
            if str(key).lower() == "driver" and isinstance(value, Mapping):
                with about("[driver]"):
                    table[key] = read_section(Driver, value)
        profile = read_section(Profile, table)
        if conflict := profile.conflict():
            raise InputError(conflict)
    return Site.of(profile, str(locate(out)), path.parent if path else Path())


def _borrowed(client: Any) -> Executor:
    from distributed import Client

    from ...cluster.dask_cluster.client import ClientExecutor

    if not isinstance(client, Client):
        raise InputError(f"client is a dask.distributed.Client, not a {type(client).__name__}.")
    if client.asynchronous or client.status != "running":
        raise InputError("client is closed or asynchronous. Give a plain one that is connected.")
    return ClientExecutor(client)


def _by_address(scheduler: StorePath, tls: Tls) -> Executor:
    from ...cluster.dask_cluster.client import AddressExecutor

    address = os.fspath(scheduler) if isinstance(scheduler, str | os.PathLike) else ""
    if ":" not in address and not Path(address).is_file():
        raise InputError(
            f"scheduler: '{scheduler}' is neither an address such as tcp://host:8786 nor a scheduler file."
        )
    if any(tls) and not all(tls[:2]):
        raise InputError("TLS needs --tls-ca-file and --tls-cert, and --tls-key if the key is a file apart.")
    for path in filter(None, tls):
        if not Path(path).is_file():
            raise InputError(f"{path}: there is no such file. Check the TLS options.")
    return AddressExecutor(address, *tls)
