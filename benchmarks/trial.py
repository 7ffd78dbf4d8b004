"""One sweep to disk in a process of its own, so that its peak memory is its own. It speaks JSON."""

import json
import sys
import tempfile
import time
from typing import Any

import numpy as np
import xarray as xr
from measure import peak_megabytes
from peers import trivial
from zarr.codecs import BloscCodec, Crc32cCodec

import metasweep as ms


def by_metasweep(request: dict[str, Any], out: str) -> None:
    axes = {name: {"start": 1, "stop": 2, "num": request["side"]} for name in "xy"}
    model = ms.model(outputs=["v"], vectorized=request["case"] == "vectorised")(trivial)
    ms.run({"model": model, "inputs": axes}, out, progress=False)


def by_hand(request: dict[str, Any], out: str) -> None:
    """The same values with the same codecs, and size of chunk. It has no status, and cannot resume."""
    axis = np.linspace(1, 2, request["side"])
    x = xr.DataArray(axis, dims="x").chunk(max(1, 10**6 // len(axis)))
    v = xr.apply_ufunc(trivial, x, xr.DataArray(axis, dims="y"), dask="parallelized", output_dtypes=[float])
    codecs = [BloscCodec(cname="lz4", shuffle="shuffle"), Crc32cCodec()]
    ds = xr.Dataset({"v": v}, {"x": axis, "y": axis})
    ds.to_zarr(out, encoding={"v": {"compressors": codecs}}, consolidated=False)


def main(request: dict[str, Any]) -> dict[str, float]:
    sweep = by_hand if request["case"] == "by hand" else by_metasweep
    with tempfile.TemporaryDirectory() as folder:
        sweep({**request, "side": 10}, f"{folder}/imports.zarr")
        start = time.process_time()
        sweep(request, f"{folder}/s.zarr")
        cpu, peak = time.process_time() - start, peak_megabytes()
        total = float(xr.open_zarr(f"{folder}/s.zarr", consolidated=False).v.sum(skipna=False))
    return {"cpu": cpu, "megabytes": peak, "sum": total}


if __name__ == "__main__":
    print(json.dumps(main(json.load(sys.stdin))))
