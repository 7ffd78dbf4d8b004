"""Blocks that are shared out among several tasks."""

import numpy as np
import pytest
import toys
from commands import status_of
from hypothesis import given, settings
from hypothesis import strategies as st

import metasweep as ms
from metasweep.sweeps.run import pending_blocks

pytestmark = pytest.mark.slow


@settings(max_examples=20)
@given(st.integers(1, 60), st.integers(1, 9), st.booleans(), st.booleans())
def test_sharing_blocks_out_changes_no_value(tmp_path_factory, block_size, per_call, vectorized, where):
    """Every task runs out of time after its first call."""
    model = toys.ripple if vectorized else toys.fragile
    spec = toys.spec(model, nx=4, ny=3, least=[0, -1], **{"kind": ["plain", "double"]} if vectorized else {})
    spec["where"] = "y > least" + " and y != 2" * where  # `least` is an axis that feeds no input
    folder, plain = tmp_path_factory.mktemp("shared"), pending_blocks.PendingBlocks.__init__
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TOY_FAIL", "3")
        with pytest.warns(ms.PointWarning) if not vectorized else np.errstate():
            expected = toys.run(spec, folder / "whole.zarr", block_size=100)
            patch.setattr(
                pending_blocks.PendingBlocks,
                "__init__",
                lambda self, *given: plain(self, *given[:3], per_call, 1e-9, 2),
            )
            found = toys.run(spec, folder / "shared.zarr", block_size=block_size)
    toys.assert_same(found, expected)
    failures = [status_of(folder / name)["failures"] for name in ("whole.zarr", "shared.zarr")]
    assert sorted(map(str, failures[0])) == sorted(map(str, failures[1]))
