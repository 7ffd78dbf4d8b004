"""The program of a worker job: it finds its driver, and serves it as a dask worker. Job scripts name it."""

import argparse
import asyncio
import math
import os
import sys
import time
from pathlib import Path

import dask
from distributed.utils import get_ip_interface

from .batch.driver_address import find_driver
from .dask_cluster.tls_keys import read_keys
from .dask_cluster.worker import CONFIG, JOIN_SECONDS, new_worker


async def serve(options: argparse.Namespace) -> None:
    patience = time.monotonic() + JOIN_SECONDS  # the next driver may be about to start
    while True:
        try:
            address, host, keys = find_driver(options.folder)
            security = read_keys(keys)
            break
        except OSError:
            if time.monotonic() > patience:
                raise
            time.sleep(0.5)
    host = get_ip_interface(options.interface) if options.interface else host
    worker = await new_worker(address, security, options.name, options.processes, host, options.until)
    await worker.finished()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where the driver has left its address and the keys")
    parser.add_argument("--name", required=True)
    parser.add_argument("--processes", type=int, required=True)
    parser.add_argument("--interface")
    parser.add_argument("--until", type=float, default=math.inf, help="when to retire, as a Unix time")
    options = parser.parse_args()
    try:
        with dask.config.set(CONFIG):
            asyncio.run(serve(options))
    except (OSError, ValueError, RuntimeError) as error:
        cause = error.__cause__ or error
        sys.exit(f"This job could not join its driver: {type(cause).__name__}: {cause}")
    sys.stderr.flush()
    os._exit(0)  # Python would wait for a thread whose process hangs; the fork server ends such processes


if __name__ == "__main__":
    main()
