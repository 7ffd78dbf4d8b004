"""How many blocks a second one driver and its scheduler sustain: ``python benchmarks/scheduler.py``.

A real sweep runs on local worker processes, through the TLS scheduler that queues use too, with blocks of one
point and a model that costs nothing. The driver and the scheduler share one process and one interpreter lock,
so the CPU time of that process for each block is what limits a cluster, however many workers it has.
"""

import argparse
import platform
import tempfile
import time
from pathlib import Path
from typing import Any

import metasweep as ms
from metasweep.cluster.local import LocalPool
from metasweep.sweeps.blocks import BLOCK_SECONDS
from metasweep.sweeps.runner import Options, sweep
from metasweep.sweeps.spec.load import load_spec
from metasweep.sweeps.task import Receipt

WARM_UP = 100  # blocks


@ms.model(outputs=["y"], vectorized=True)
def nothing(x: Any) -> Any:
    return x


class TimedPool(LocalPool):
    """Notes the wall and CPU clocks at each receipt."""

    def __init__(self, processes: int) -> None:
        super().__init__(processes)
        self.clocks: list[tuple[float, float]] = []

    def take(self, ticket: Any) -> Any:
        result = super().take(ticket)
        if isinstance(result, Receipt):
            self.clocks.append((time.perf_counter(), time.process_time()))
        return result


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--blocks", type=int, default=3000)
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()
    axis = {"start": 0, "stop": 1, "num": options.blocks + WARM_UP + 1}
    pool = TimedPool(options.workers)
    with tempfile.TemporaryDirectory() as folder:
        spec = load_spec({"model": nothing, "inputs": {"x": axis}})
        sweep(spec, Path(folder, "sweep.zarr"), pool, Options(block_size=1, progress=False))
    walls, cpus = zip(*pool.clocks[WARM_UP:], strict=True)
    half = options.blocks // 2
    first, second = (cpus[half] - cpus[0]) / half, (cpus[-1] - cpus[half]) / (options.blocks - half)
    rate = options.blocks / (cpus[-1] - cpus[0])
    print(f"{options.blocks:,} blocks, {options.workers} workers, Python {platform.python_version()}")
    print(
        f"end to end, the workers' writing included: {options.blocks / (walls[-1] - walls[0]):.0f} blocks/s"
    )
    print(
        f"driver and scheduler, CPU per block: {first * 1e3:.2f} ms, then {second * 1e3:.2f} ms (by halves)"
    )
    print(f"one scheduler sustains: {rate:.0f} blocks/s")
    print(f"estimate, at half of that load: {rate * BLOCK_SECONDS / 2:.0f} workers with default blocks")


if __name__ == "__main__":
    main()
