import numpy as np
import pytest
from reference import cases, labels, quietly

import metasweep as ms


def number(value):
    return complex(value["re"], value["im"]) if isinstance(value, dict) else value


@pytest.mark.parametrize("case", cases())
def test_reference_case(case):
    inputs = {name: number(value) for name, value in case["inputs"].items()}
    if any(item.name == "max_modes" for item in ms.models()[case["model"]].inputs):
        inputs.setdefault("max_modes", 32)
    ds = quietly(case["model"], **inputs)

    if all(value is None for value in case["expect"].values()):
        assert labels(ds.status) == "invalid"
    else:
        assert labels(ds.status) in ("ok", "outside_validity")
    for name, expected in case["expect"].items():
        got = ds[name].values
        if expected is None:
            assert np.isnan(got).all(), name
        elif isinstance(expected, str):
            assert labels(ds[name]) == expected, name
        elif isinstance(expected, bool):
            assert got == expected, name
        else:
            if "mode" in ds[name].dims:
                assert ds.mode_count == len(expected)
                got = got[~np.isnan(got)]
            assert got.shape == np.shape(expected), name
            tolerance = {"rtol": case["rtol"], "atol": case.get("atol", 0.0)}
            np.testing.assert_allclose(got, number(expected), **tolerance, err_msg=name)
