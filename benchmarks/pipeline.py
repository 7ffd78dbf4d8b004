"""The pipeline alone, with a trivial model: beside hand-written xarray, and beside xyzpy."""

import math
from collections.abc import Iterator

from measure import NOISE, Row, child, one_core, peer


def trial(case: str, side: int) -> dict[str, float]:
    """The faster of two trials, checked against the exact sum of x y + 1 over [1, 2] x [1, 2]."""
    found = [child("trial.py", {"case": case, "side": side}) for _ in range(2)]
    assert all(math.isclose(item["sum"], 3.25 * side**2, rel_tol=1e-12) for item in found)
    return {"cpu": min(item["cpu"] for item in found), "megabytes": max(item["megabytes"] for item in found)}


def rows() -> Iterator[Row]:
    small, medium, large = (trial("vectorised", side) for side in (1000, 3163, 10_000))
    ratio = large["cpu"] / trial("by hand", 10_000)["cpu"]
    result = f"{large['cpu']:.1f} s of CPU: {ratio:.2f} x `apply_ufunc` + `to_zarr`"
    yield Row("A trivial vectorised model, 10⁸ points to disk", result, "1.5 x", ratio <= 1.5)
    yield Row(
        "The same at 10⁶, 10⁷ and 10⁸ points", ", ".join(f"{t['cpu']:.2f} s" for t in (small, medium, large))
    )
    growth = large["megabytes"] / medium["megabytes"] - 1
    result = f"{large['megabytes']:.0f} MB, {growth:+.0%} on 10⁷ points"
    yield Row(
        "Peak memory at 10⁸ points", result, "600 MB; 25 %", large["megabytes"] < 600 and growth <= 0.25
    )

    with one_core():
        ours, theirs = trial("scalar", 1000), peer({"side": 1000})
    assert math.isclose(theirs["sum"], 3.25e6, rel_tol=1e-12)
    ratio = theirs["cpu"] / ours["cpu"]
    result = f"{ours['cpu']:.2f} s of CPU: {ratio:.0f} x faster than xyzpy"
    yield Row(
        "A trivial scalar model, 10⁶ points, resumable",
        result,
        "10 x",
        ratio >= 10,
        slower=ratio < 10 / NOISE,
    )
