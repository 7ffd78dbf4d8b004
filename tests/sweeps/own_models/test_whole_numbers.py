"""A function gets its counts as ints, and its options as the values that it declared."""

import numpy as np
import pytest
import toys

import metasweep as ms


def stack(x, n=3):
    return x * len(range(n))


@pytest.mark.parametrize("vectorized", [False, True])
def test_an_int_default_stays_an_int(vectorized):
    model = ms.model(outputs=["y"], vectorized=vectorized)(stack)
    assert ms.evaluate(model, x=[1, 2]).y.values.tolist() == [3, 6]
    assert ms.evaluate(model, x=[1, 2], n=4).y.values.tolist() == [4, 8]


def test_a_parameter_with_an_int_default_still_takes_fractions():
    @ms.model(outputs={"y": "1", "whole": bool})
    def scaled(factor=2, *, plain: float = 1, count: int):
        return factor * plain * count, (type(factor), type(plain), type(count)) == (int, float, int)

    ds = ms.evaluate(scaled, factor=[0.5, 3, 1e12], count=2)
    assert (ds.y.values.tolist(), ds.whole.values.tolist()) == ([1, 6, 2e12], [False, True, False])


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize("counts", [[0, 1, 2, 3], range(4), {"start": 0, "stop": 3, "num": 4}])
def test_a_count_can_be_an_axis(tmp_path, vectorized, counts):
    model = ms.model(inputs={"n": int}, outputs=["y"], vectorized=vectorized)(stack)
    ds = ms.evaluate(model, x=[1, 2], n=counts)
    assert (ds.n.dtype, ds.y.values.tolist()) == (np.int64, [[0, 1, 2, 3], [0, 2, 4, 6]])
    spec = {"model": model, "inputs": {"x": [1, 2], "n": counts}}
    for _ in range(2):
        toys.assert_same(toys.run(spec, tmp_path / "s.zarr", block_size=3), ds)
    assert ds.metasweep.query("n > 2", columns="n")["n"].tolist() == [3, 3]


def test_a_sample_draws_each_count_equally_often(tmp_path):
    model = ms.model(inputs={"n": int}, outputs=["y"])(stack)
    spec = {"model": model, "sample": {"num": 64}, "inputs": {"x": 1, "n": {"min": 1, "max": 4}}}
    assert np.bincount(toys.run(spec, tmp_path / "s.zarr", block_size=64).n).tolist() == [0, 16, 16, 16, 16]


@pytest.mark.parametrize(
    ("n", "cause"),
    [(1.5, "whole number, not 1.5"), ({"start": 1, "stop": 2, "num": 3}, "not 1.5"), (np.nan, "not nan")],
)
def test_a_count_is_never_rounded(n, cause):
    with pytest.raises(ms.InputError, match=f"n: .*{cause}"):
        ms.evaluate(ms.model(inputs={"n": int}, outputs=["y"])(stack), x=1, n=n)


@pytest.mark.parametrize(
    ("n", "cause"), [([1, 2], "cannot be swept"), (0, "from 1 to 1024"), (2000, "from 1 to 1024")]
)
def test_the_size_of_a_dimension_stays_fixed(n, cause):
    model = ms.model(inputs={"n": int}, outputs=[ms.Output("y", dims=(ms.Dimension("mode", "n"),))])
    with pytest.raises(ms.InputError, match=f"n: .*{cause}"):
        ms.evaluate(model(lambda n: [1.0]), n=n)


def test_an_undeclared_count_fails_with_its_mend():
    with pytest.warns(ms.PointWarning, match="declared as int"):
        ms.evaluate(ms.model(outputs=["y"])(lambda n: len(range(n))), n=2)


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize("options", [(1, 2), (0.5, -1.5), (True, False), ("auto", 2)])
def test_options_come_as_they_were_declared(vectorized, options):
    @ms.model(inputs={"order": options}, outputs=["y"], vectorized=vectorized)
    def pick(order=options[0]):
        return 10.0 if (order, type(order)) == (options[0], type(options[0])) else 20.0

    assert ms.evaluate(pick, order=list(options)).y.values.tolist() == [10, 20]
    assert ms.evaluate(pick).y == 10


def test_options_and_classes_that_are_numerals():
    model = ms.model(inputs={"order": (1, 2)}, outputs={"next": (2, 3)})(lambda order: order + 1)
    ds = ms.evaluate(model, order=np.array([1.0, 2.0]))
    assert ds.metasweep.query("order == 2")["next"].tolist() == ["3"]
