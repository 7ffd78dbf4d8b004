"""The model of store.zarr. The store holds a digest of this code, so it must stay as it is."""

import os

import metasweep as ms


@ms.model(
    inputs={"size": "m", "kind": ("plain", "double")},
    outputs=[
        ms.Output("ratio"),
        ms.Output("phasor", "ohm", dtype=complex),
        ms.Output("large", dtype=bool),
        ms.Output("count", dtype=int),
        ms.Output("side", classes=("left", "right")),
        ms.Output("multiples", "m", dims=(ms.Dimension("order", 2),)),
    ],
)
def frozen(size, kind, gain):
    if os.environ.get("FROZEN_FAILS") and size == 0.002:
        raise ValueError("broken for now")
    ratio = gain * size / 0.001 * (2 if kind == "double" else 1)
    return (
        ratio,
        complex(ratio, -gain),
        ratio > 4,
        round(ratio),
        "left" if ratio < 4 else "right",
        [size, 2 * size],
    )
