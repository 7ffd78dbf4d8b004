"""A homogenization map of real rings through `ms.run`, in a process of its own. `medium.py` starts it."""

import json
import os
import sys
import tempfile
import time

from measure import peak_megabytes


def main(cells: int, frequencies: int, cores: int) -> dict[str, float]:
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[-cores:])
    import metasweep as ms

    inputs = {
        "a": {"start": "4 mm", "stop": "10 mm", "num": cells},
        "relative_frequency": {"start": 0.8, "stop": 1.2, "num": frequencies},
        "b": "8 mm",
        "c": "8 mm",
        "ring": "bc_srr",
        "ring_size": "5.6 mm",
        "strip_width": "0.5 mm",
        "substrate_eps": 3.55,
        "substrate_thickness": "0.8 mm",
    }
    ms.evaluate(
        "printed.homogenization", **inputs | {"a": "11 mm", "relative_frequency": 0.9}
    )  # loads kernels
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        ds = ms.run(
            {"model": "printed.homogenization", "inputs": inputs}, f"{folder}/map.zarr", progress=False
        )
        seconds = time.perf_counter() - start
        assert (ds.status == ms.Status.OK).all()
        return {"seconds": seconds, "megabytes": peak_megabytes(), "valid": int(ds.valid.sum())}


if __name__ == "__main__":
    print(json.dumps(main(**json.load(sys.stdin))))
