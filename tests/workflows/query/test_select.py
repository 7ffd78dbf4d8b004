import numpy as np
import pytest
import xarray as xr
from query_models import make_store, mixed

import metasweep as ms

pytestmark = pytest.mark.filterwarnings("ignore::metasweep.PointWarning")


@pytest.fixture(scope="module")
def ds(tmp_path_factory):
    return make_store(tmp_path_factory.mktemp("select") / "sweep.zarr")


@pytest.mark.parametrize(
    ("labels", "positions"),
    [
        ({"ratio": 0.3}, {"ratio": 2}),
        ({"A": "0.8 cm", "kind": "DOUBLE"}, {"a": 4, "kind": 1}),
        ({"a": ["9 mm", 4e-3, "9mm"]}, {"a": [5, 0]}),
        ({"a": ["5 mm"]}, {"a": [1]}),
        ({"ratio": slice(0.3, 0.7)}, {"ratio": slice(2, 7)}),
        ({"ratio": slice(0.7, 0.25)}, {"ratio": slice(2, 7)}),
        ({"a": "0:5mm"}, {"a": slice(0, 2)}),
        ({"a": "8.5mm:"}, {"a": slice(5, None)}),
        ({"a": slice(None, "5 mm")}, {"a": slice(0, 2)}),
        ({"mode": 2}, {"mode": 1}),
        ({"mode": "1"}, {"mode": 0}),
        ({"b": "6 mm", "a": "5 mm"}, {"a": 1, "ratio": 11}),
        ({"b": "20 mm"}, {"a": 6, "ratio": 19}),
        ({"ratio": np.float32(0.3)}, {"ratio": 2}),
    ],
)
def test_labels_find_their_positions_and_stay_lazy(ds, labels, positions):
    got = ds.metasweep.select(**labels)
    assert got.tone.chunks is not None
    xr.testing.assert_identical(got, ds.isel(positions))


def test_a_value_derived_from_two_axes_gives_a_list_of_designs(ds):
    got = ds.metasweep.select(b="7.2 mm", kind="plain")
    assert got.status.dims == ("design",)
    np.testing.assert_allclose(got.a, [4e-3, 6e-3, 8e-3, 9e-3])
    np.testing.assert_allclose(got.tone, ms.evaluate(mixed, a=got.a.values, b="7.2 mm").tone)


def test_values_as_printed_a_zero_and_fixed_inputs():
    ds = ms.evaluate(mixed, a=np.linspace(-0.1, 0.2, 10), b="3 mm")
    assert ds.a[3] != 0
    assert ds.metasweep.select(a=0).a == ds.a[3]
    assert ds.metasweep.select(a="33.3333 mm").a == ds.a[4]
    xr.testing.assert_identical(ds.metasweep.select(b="0.3 cm", kind="Plain"), ds)
    with pytest.raises(ms.InputError, match="b: it is fixed at 3 mm, not 4 mm"):
        ds.metasweep.select(b="4 mm")
    fine = ms.evaluate(mixed, a=1 + 1e-8 * np.arange(5), b=1e-3)
    assert fine.metasweep.select(a=1.00000003).a == fine.a[3]
    assert fine.metasweep.select(a=slice(1.00000001, 1.00000003)).sizes["a"] == 3


def test_a_tables_rows_by_column_label_and_number(tmp_path):
    (tmp_path / "t.csv").write_text("name,a [mm],b [mm]\nFirst,6,3\nsecond,7,3\nthird,7,4\n")
    ds = make_store(tmp_path / "t.zarr", {"model": mixed, "table": {"path": str(tmp_path / "t.csv")}})
    assert ds.metasweep.select(a="7 mm").design.values.tolist() == [1, 2]
    assert ds.metasweep.select(a="7 mm").metasweep.query().design.tolist() == [1, 2]
    assert ds.metasweep.select(name="first").a == 6e-3
    assert ds.metasweep.select(b="3 mm", design=[1, 2])["name"] == "second"


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        ({"a": "8.4 mm"}, "a: there is no value 8.4 mm. The nearest are 8 mm and 9 mm."),
        ({"a": 8}, "no value 8 m. The nearest is 10 mm."),
        ({"ratio": 0.3001}, "The nearest are 0.3 and 0.4."),
        ({"a": slice("8.2 mm", "8.4 mm")}, "no value from 8.2 mm to 8.4 mm. The nearest are 8 mm and 9 mm."),
        ({"a": "8 GHz"}, "a frequency, but a length is needed"),
        ({"a": np.nan}, "one finite value"),
        ({"a": "6:8mm"}, "a: '6' has no unit, and the other end has one"),
        ({"a": slice("6 mm", "8")}, "a: '8' has no unit"),
        ({"a": []}, "the list is empty"),
        ({"a": slice(0, 1, 2)}, "no step"),
        ({"kind": "dubble"}, "Did you mean 'double'"),
        ({"kind": slice("a", "z")}, "no order"),
        ({"ration": 1}, "Did you mean 'ratio'"),
        ({"gain": 1}, "is an output"),
        ({"a": "4 mm", "A": "5 mm"}, "named twice"),
        ({"mode": 3}, "The nearest is 2."),
    ],
)
def test_what_is_not_there_is_an_error(ds, labels, message):
    with pytest.raises(ms.InputError, match=message):
        ds.metasweep.select(**labels)
