"""The cases in data/reference: expected values, each with the method or the paper that it comes from."""

import json
import warnings
from pathlib import Path

import numpy as np
import pytest

import metasweep as ms

FOLDER = Path(__file__).parents[1] / "data" / "reference"


def cases():
    return [
        pytest.param(case := json.loads(line), id=f"{path.stem}:{number}-{case['model']}")
        for path in sorted(FOLDER.glob("*.jsonl"))
        for number, line in enumerate(path.read_text().splitlines(), 1)
    ]


def quietly(model, **inputs):
    """`evaluate`, for tests in which some points are expected to have no result."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ms.PointWarning)
        return ms.evaluate(model, **inputs)


def labels(variable):
    """A class variable such as `status`, as an array of its labels."""
    return np.array(variable.attrs["flag_meanings"].split())[np.asarray(variable)]
