"""What it costs to flush a block's files, and to check on resuming that a block can be whole.

python benchmarks/flush.py [FOLDER]    # on the file system that you want to know about
"""

import statistics
import sys
import tempfile
import time

import numpy as np

import metasweep as ms
from metasweep.sweeps.store.location import flushing
from metasweep.sweeps.store.store import Store

OUTPUTS = 20  # about as many as a model of a passband has


@ms.model(outputs=[f"y{k}" for k in range(OUTPUTS)], vectorized=True)
def waves(x, t):
    return tuple(np.sin(k * x + t) for k in range(OUTPUTS))


SPEC = {"model": waves, "inputs": {"x": np.linspace(0, 1, 100), "t": np.linspace(0, 1, 5000)}}


def seconds_to_write(store: Store, number: int) -> float:
    arrays, start = store.read_block(number).arrays, time.perf_counter()
    store.write_block(number, arrays, None)
    return time.perf_counter() - start


def main() -> None:
    with tempfile.TemporaryDirectory(dir=sys.argv[1] if sys.argv[1:] else ".") as folder:
        ms.run(SPEC, folder, block_size=5000, progress=False)
        plain = Store(folder)
        files, numbers = len(plain.blockwise), range(len(plain.blocks))
        for label, store in (("Writing", plain), ("Writing and flushing", Store(flushing(plain.location)))):
            seconds = statistics.median(seconds_to_write(store, number) for number in numbers)
            print(f"{label}: {1e3 * seconds:.1f} ms a block of {files} files (median of {len(numbers)})")
        done, start = plain.done(), time.process_time()
        assert not plain.broken(done)
        print(f"Checking: {1e3 * (time.process_time() - start) / len(numbers):.2f} ms of CPU a block")


if __name__ == "__main__":
    main()
