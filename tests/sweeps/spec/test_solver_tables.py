"""Tables as solvers, spreadsheets and `export` write them."""

import tracemalloc
import warnings

import numpy as np
import openpyxl
import pytest
import toys

import metasweep as ms
import metasweep.workflows.accessor
from metasweep.cli.main import main
from metasweep.sweeps.compute.block import Results
from metasweep.sweeps.run.evaluate import as_dataset
from metasweep.sweeps.spec import caps
from metasweep.sweeps.spec.load import load_spec

A, RADIUS = [0.01, 0.012], [0.0001, 0.0002]


def spec(tmp_path, content, inputs=(), model="wires.plasma", **options):
    path = tmp_path / "t.csv"
    if isinstance(content, str):
        path.write_text(content, encoding="utf-8")
    else:
        book = openpyxl.Workbook()
        for number, row in enumerate(content, 1):
            for place, cell in enumerate(row, 1):
                value, code = cell if isinstance(cell, tuple) else (cell, "General")
                book.active.cell(number, place, value).number_format = code
        book.save(path)
    return {"model": model, "table": {"path": path, **options}, "inputs": dict(inputs)}


def read(*args, **options):
    return {name: item.tolist() for name, item in load_spec(spec(*args, **options)).space.values().items()}


COMSOL = "% Model:              cell.mph\n% Table:              Table 1 - a scan\n"


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("% Model,cell.mph\n% Table,Table 1\n% a (mm),wire_radius (mm)\n10,0.1\n% again\n12,0.2\n", {}),
        (
            COMSOL
            + "% a (mm)      wire_radius (um)     Mode index (1)\n10    100   1.2+0.1i\n12   200  1.3\n",
            {"others": "keep"},
        ),
        (
            COMSOL + "% a (mm) Electric field norm (V/m) wire_radius (mm)\n10 7 0.1\n12 8 0.2\n",
            {"others": "drop"},
        ),
        ("# a wire_radius\n1.0e-02 1.0e-04\n1.2e-02 2.0e-04\n", {}),
        ("# a wire_radius\n1.0e-02\t1.0e-04\n# next\n1.2e-02\t2.0e-04\n", {}),
        (
            "Values of a and wire_radius\n\n  a [mm]  wire_radius [mm]\n------  ---\n  10  0,1\n  12  0,2\n",
            {},
        ),
        ("a wire_radius\nmm um\n10 100\n12 200\n", {}),
        ('a wire_radius name\n10 mm 0.1 mm "first try"\n12 mm 0.2 mm second\n', {}),
        ("a,wire_radius\nmm,um\n10,100\n\na,wire_radius\nmm,um\n12,200\n", {}),
        ("a/mm wire_radius/mm\n10 0.1\n12 0.2\n", {}),
        ('#"a / mm"\t"wire_radius / mm"\n#--------------\n10\t0.1\n12\t0.2\n', {}),
        ('#"a / mm"  "wire_radius / mm"\n#--------------\n10  0.1\n12  0.2\n', {}),
        ('"$a [mm]","$wire_radius [um]","dB(S(2,1)) []"\n10,100,-3\n12,200,-4\n', {"keep": "dB(S(2,1)) []"}),
        ("a (in mm),wire_radius [in um]\n10,100\n12,200\n", {}),
        ("a\uff08mm\uff09,wire_radius [mm]\n\uff11\uff10,0.1\n12,0.2\n", {}),
        ('"#""a / mm""",wire_radius / mm\n10,0.1\n12,0.2\n', {}),
        ("a,wire_radius,unit\n-,-,\n10,0.1,mm\n12,0.2,mm\n", {}),
        ("a,wire_radius\n10[mm],100[um]\n12[mm],0.2[mm]\n", {}),
        ("| a [mm] | wire_radius [mm] |\n|---|---:|\n| 10 | 0.1 |\n| 12 | 0.2 |\n", {}),
        ("# a,wire_radius\na [mm],wire_radius [mm]\n10,0.1\n12,0.2\n", {}),
        ("a,wire_radius,unit\n10,0.1,mm\n12000,200,um\n", {}),
        ("a,unit,wire_radius,unit\n10,mm,100,um\n1.2,cm,200,um\n", {}),
        ("a_unit,a,wire_radius [mm]\nmm,10,0.1\nmm,12,0.2\n", {}),
        ("a,wire_radius [um],Units\n10,100,mm\n12,200,mm\n", {}),
        ("a [mm],wire_radius [mm],unit\n10,0.1,A\n12,0.2,second\n", {}),
        ("a,wire_radius\n10,0.1\n12,0.2\n", {"units": "mm"}),
        ("a,wire_radius [um],eps_host\n10,100,1\n12,200,1\n", {"units": ["GHz", "mm"]}),
        ("a,wire_radius\n10,100\n12,200\n", {"units": {"A": "mm", "wire_radius": "um"}}),
        ("name,a [mm],wire_radius [mm]\n% less,10,0.1\n% no design\n#2,12,0.2\n", {}),
        ("a [mm],wire_radius [mm],material,ring\n10,0.1,3M tape,big\n12,0.2,4350B,small\n", {}),
        ("a [mm],wire_radius [mm],p,r,s\n10,0.1,B,A,cell\n12,0.2,A,B,cell\n", {}),
        ([["a", "wire_radius"], [(10, '0.0" mm"'), (100, r"0\ \u\m")], [(1.2, '0.0"cm";[Red]-0'), 2e-4]], {}),
        (
            [
                ["a [mm]", "wire_radius"],
                [(10, '0 "mm"'), (1e5, '0.0,," mm"')],
                [(12, '0" pcs"'), (0.2, "0.0 [$mm]")],
            ],
            {},
        ),
    ],
    ids=range(33),
)
def test_each_form_gives_the_same_designs(tmp_path, caplog, content, options):
    found = read(tmp_path, content, **options)
    assert (found["a"], found["wire_radius"], caplog.text) == (A, RADIUS, "")


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("a [mm],s21 [dB]\n10,-3\n12,-20\n", {"keep": ["s21"]}),
        ("a [mm]\ts21 (dB)\n10\t-3\n12\t-20\n", {"keep": ["s21 (dB)"]}),
        ("a/mm,name\n10,x\n12,y\n", {}),
        ("a/mm s21/dB\n10 -3\n12 -20\n", {"others": "keep"}),
    ],
)
def test_a_header_whose_only_input_comes_first(tmp_path, content, options):
    assert read(tmp_path, content, {"wire_radius": "0.1 mm"}, **options)["a"] == A


@pytest.mark.parametrize("mark", ["a=", ""])
def test_the_blocks_of_a_parametric_export_of_cst(tmp_path, mark):
    content = "".join(
        f"#Parameters = {{a={a}; wire_radius=0.1; mesh=20; run={a // 2}}}\n"
        f'#"Frequency / GHz"\t"S2,1 ({mark}{a}) [Magnitude in dB]"\n#-------\n1\t-{a}\n2\t-3\n'
        for a in (10, 12)
    )
    found = read(tmp_path, content, model="wires.permittivity", units="mm", others="keep")
    assert (found["a"], found["frequency"]) == ([0.01, 0.01, 0.012, 0.012], [1e9, 2e9] * 2)
    assert (found["s2_1"], found["run"], "mesh" in found) == ([-10, -3, -12, -3], [5, 5, 6, 6], False)


@pytest.mark.parametrize("heading", ["fill [%]", "fill"])
@pytest.mark.parametrize("cell", [(0.05, "0%"), (0.05, "0.00%"), (5, '0"%"'), (5, r"0\%"), "5%"])
def test_a_percentage_is_divided_once(tmp_path, heading, cell):
    found = read(tmp_path, [["a [mm]", heading], [10, cell]], {"wire_radius": {"expr": "fill * a"}})
    assert found["fill"] == [0.05]
    rows = [["a [mm]", heading], [10, cell]]
    space = load_spec(
        spec(tmp_path, rows, {"wire_radius": "1 mm"}, keep="fill") | {"where": "fill == 5 %"}
    ).space
    assert (space.variables["fill"].unit, space.where(space.values()).tolist()) == ("1", [True])


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        ("a [mm]\n8\n9\n\na [mm],b [mm]\n8,12\n", {}, "lines 1 to 3 hold a header and designs, and line 5"),
        ("# a [mm] name\n8 x\n\n# a [mm] b [mm]\n8 12\n", {}, "lines 1 to 2 hold a header and designs"),
        ([["a"], ["mm"], [8], [], ["a [mm]", "b [mm]"], [8, 12]], {}, "lines 1 to 3 hold a header"),
        ("a [mm]\n" + "8\n" * 200 + "a [mm],b [mm]\n8,12\n", {}, "line 202 is a second header"),
        ("a [mm],b [mm]\n8,12\nb [mm],a [mm]\n8,12\n", {}, "line 3 is a second header"),
        ("a [mm]\n8\na [um]\n8\n", {}, "line 3 is a second header"),
        ("a\nmm\n8\na\num\n8\n", {}, "line 5: 'um' is not a number"),
        ("# a b\n1 2\n3\n", {}, "line 3 has not one cell for each heading"),
        ("a [mm],eps_host\n8,(3.5)\n", {}, "is negative to a spreadsheet"),
        ("# a b\n1 2 3\n", {}, "If line 1 is the header"),
        ('a [mm],note\n8,"5 inch\n9,x\n', {}, "line 2 has a quote that is never closed"),
        ("a [mm],note\n8,big, round\n", {}, "'round' has none. Give that column a heading"),
        ('a [um]\n"1,2,3"\n', {}, "line 2: .* more than one value"),
        ("a [mm];s\n1.200;-3,5\n", {"keep": ["s"]}, "could mark decimals or thousands"),
        ("a [mm],unit\n8,um\n", {}, r"it says um, but 'a \[mm\]' says mm"),
        ("a,unit\n8,mm\n9,mmm\n", {}, "'mmm' is not a unit"),
        ("a [mm]\n8\n", {"units": {"a": "um"}}, "units: a: the table says mm, not um"),
        ("a\n8\n", {"units": {"aa": "mm"}}, "no column 'aa'. Did you mean 'a'"),
        ("a\n8\n", {"units": ["mm", "um"]}, "second unit of its kind"),
        ("a\n8\n", {"units": {"a": "GHz"}}, "is a frequency, but a length"),
        ([["a [um]"], [(8, '0" mm"')]], {}, "line 2: its format shows another unit"),
        ("a [mm],b/a\n8,1.5\n", {}, r'ratio, name it b_over_a, and add b = { expr = "b_over_a \* a" }'),
        ("a [mm],b_mm\n8,9\n", {}, r"Did you mean 'b \[mm\]'"),
        ("a [mm],Freq [GHz]\n8,9\n", {}, "'Freq' is not an input"),
        (
            "Variation,a,dB(S(1 1)): Freq(5GHz),eps_hots\n1,8mm,-12,2\n",
            {},
            r'3 columns .* "Variation", "dB.*Did you mean .eps_host',
        ),
        ("a [mm],wire_radius\n8,1e-4\n", {}, "both a column and a key"),
    ],
    ids=range(26),
)
def test_a_doubtful_table_is_refused_with_its_cause(tmp_path, content, options, cause):
    with pytest.raises(ms.InputError, match=cause):
        read(tmp_path, content, {"wire_radius": "0.1 mm"}, **options)


@pytest.mark.parametrize(
    ("content", "options", "said"),
    [
        ('" 3D Run ID","a"\n"1","10"\n', {"keep": ["3D Run ID"]}, 'units = { a = "mm" } in [table]'),
        ("period\n8\n9\n\na [mm]\n10\n", {}, "lines 2 to 3 of the table hold numbers above its header"),
        (
            [["a [mm]"], [10, None, "best so far"], [None, None, 7]],
            {},
            "cell C2 ('best so far') has no heading",
        ),
        ("name,a [mm]\nTotal,10\n", {}, "line 2 of the table, 'Total', is read as a design"),
        ("a [mm],eps_hots\n10,2\n", {"others": "drop"}, "'eps_hots' is not taken for the input eps_host"),
    ],
)
def test_what_is_not_read_or_has_no_unit_is_warned_of(tmp_path, caplog, content, options, said):
    assert len(read(tmp_path, content, {"wire_radius": "0.1 mm"}, **options)["a"]) == 1
    assert said in caplog.text


RESULTS = (
    'name,a [mm],s21 [dB],plasma_frequency [GHz],"mag(S(1,1))","mag(S(2,1))",gain (dBi),lot,run,a!\n'
    "x,10,-3.5,6.5,0.1,0.9,2,007,1,3\ny,12,-20.1,NaN,0.2,,3,008,2,4\n"
)


def test_kept_numbers_stay_numbers(tmp_path, capsys):
    given = spec(tmp_path, RESULTS, {"wire_radius": "0.1 mm"}, others="keep")
    for _ in range(2):
        ds = toys.run(given, tmp_path / "s.zarr")
    np.testing.assert_array_equal([ds.table_plasma_frequency, ds.mag_s_2_1], [[6.5e9, np.nan], [0.9, np.nan]])
    assert (ds.lot.values.tolist(), ds["run"].dtype, ds.table_a.values.tolist()) == (
        ["007", "008"],
        np.int64,
        [3, 4],
    )
    for where in (
        "s21 > -10 dB",
        "gain < 2.5",
        "run == '1'",
        "abs(table_plasma_frequency / plasma_frequency - 1) < 0.1",
    ):
        assert ds.metasweep.query(where)["name"].tolist() == ["x"]
    assert main(["query", str(tmp_path / "s.zarr"), "--columns", "s21,gain", "--csv"]) == 0
    assert capsys.readouterr().out.split("\n")[:2] == ["s21 [dB],gain [dBi]", "-3.5,2"]


@pytest.mark.parametrize(
    ("cell", "cause"), [("failed", "not a number"), ('"1,234"', "decimals or thousands")]
)
def test_numbers_that_are_kept_as_text_are_warned_of(tmp_path, caplog, cell, cause):
    found = read(tmp_path, f"a [mm],s21\n10,-3\n11,{cell}\n12,-4\n", {"wire_radius": "0.1 mm"}, keep="s21")
    assert found["s21"][0] == "-3"
    assert "column 's21' is kept as text, not as numbers: line 3" in caplog.text and cause in caplog.text


def test_one_key_drops_the_rest_and_a_kept_column_can_filter(tmp_path):
    given = spec(tmp_path, RESULTS, {"wire_radius": "0.1 mm"}, others="drop", keep=["mag(S(2,1))", "s21"])
    space = load_spec(given | {"where": "s21 < -10 dB or mag_s_2_1 > 1"}).space
    assert [name for name in space.variables if not space.model.input(name)] == ["s21", "mag_s_2_1"]
    assert space.where(space.values()).tolist() == [False, True]


def test_a_store_that_holds_a_kept_column_as_text_resumes(tmp_path, monkeypatch):
    given = spec(tmp_path, "a [mm],s21 [dB]\n10,-3\n12,-4\n", {"wire_radius": "0.1 mm"}, keep=["s21"])
    with monkeypatch.context() as first_release:
        first_release.setattr("metasweep.sweeps.spec.tables.kept_columns._numbers", lambda *args: None)
        toys.run(given, tmp_path / "s.zarr", block_size=1)
    (tmp_path / "s.zarr/status/c/1").unlink()
    ds = toys.run(given, tmp_path / "s.zarr")
    assert (ds.s21.values.tolist(), ds.status.values.tolist()) == (["-3", "-4"], [1, 1])


@pytest.mark.parametrize("name", ms.models())
def test_an_export_reads_back_as_the_same_designs(tmp_path, caplog, name):

    whole = load_spec({"model": name, "inputs": dict(ms.models()[name].example)}).space
    space = whole.take({dim: slice(0, min(2, size)) for dim, size in whole.sizes.items()})
    results = Results.empty(space)
    results.status[...] = ms.Status.OK  # no kernel is needed for the layout
    for array in (array for array in results.arrays.values() if array.dtype.kind in "fc"):
        array[...] = -1.5
    as_dataset(space, results).metasweep.export(tmp_path / "t.csv")
    structures = {key: item.as_json() for key, item in space.structures.items()}  # which no table holds
    again = load_spec({"model": name, "inputs": structures, "table": {"path": tmp_path / "t.csv"}}).space
    inputs = [key for key in space.variables if space.model.input(key)]
    assert (
        [key for key in again.variables if key not in inputs and again.model.input(key)],
        caplog.text,
    ) == ([], "")
    for key in inputs:
        expected = np.broadcast_to(space.values()[key], space.shape).ravel()
        np.testing.assert_array_equal(np.broadcast_to(again.values()[key], again.shape), expected)


def test_an_export_goes_on_into_another_model_with_its_labels_and_results(tmp_path):
    inputs = {"wire_radius": {"expr": "a / 50 - 0.1 mm"}, "frequency": "3 GHz", "eps_metal": "-1e4-2e6j"}
    with warnings.catch_warnings(action="ignore"):
        first = toys.run(
            spec(tmp_path, "name,a [mm]\n=x,10\n-y,4\n", inputs, "wires.permittivity"), tmp_path / "1"
        )
        first.metasweep.export(tmp_path / "t.csv", overwrite=True)
        table = {"table": {"path": tmp_path / "t.csv"}}
        same = toys.run({"model": "wires.permittivity", **table}, tmp_path / "2")
    assert (same["name"].values.tolist(), same.status.values.tolist()) == (
        ["=x", "-y"],
        first.status.values.tolist(),
    )
    np.testing.assert_array_equal(same.eps_zz, first.eps_zz)
    np.testing.assert_array_equal(same.eps_zz_real, first.eps_zz.real)
    other = load_spec({"model": "wires.plasma", **table, "inputs": {"eps_host": [1, 2]}}).space
    assert (other.sizes, other.values()["table_eps_host"].ravel().tolist()) == (
        {"design": 2, "eps_host": 2},
        [1, 1],
    )


@pytest.mark.parametrize(
    ("heading", "warns"),
    [("frequency [GHz]", False), ("roughness [um]", True), ("capacitor_resistance", True)],
)
def test_a_remark_stays_one_although_a_newer_model_takes_its_name(tmp_path, caplog, heading, warns):
    (tmp_path / "t.csv").write_text(f"a [mm],wire_radius [mm],{heading}\n10,0.1,2\n12,0.1,3\n")
    table = {"path": tmp_path / "t.csv", "others": "keep"}
    space = load_spec({"model": "wires.plasma", "table": table}).space
    assert heading.split()[0] in space.variables
    assert ("is not an input of wires.plasma" in caplog.text) == warns


def test_one_long_label_costs_its_own_length(tmp_path):
    given = spec(
        tmp_path, "x [mm],note\n10," + "word " * 1000 + "\n" + "8,ok\n" * 20_000, {"y": 1}, toys.ripple
    )
    toys.run(toys.spec(), tmp_path / "warm.zarr", block_size=200)
    tracemalloc.start()
    for _ in range(2):
        ds = toys.run(given, tmp_path / "s.zarr", block_size=20_000)
    rows = len(ds.metasweep.query("note != 'ok'"))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert rows == 1 and peak < 60_000_000  # one width for all labels would take 400 MB


@pytest.mark.parametrize(
    ("top", "row"), [("title\na [mm]\n", "8\n\n"), ("a\nmm\n", "  8\n# c\n"), ("a [mm],b [mm]\n", "8,9\n,\n")]
)
def test_too_many_rows_are_refused_before_they_are_built(tmp_path, monkeypatch, top, row):
    monkeypatch.setattr(caps, "AXIS_LENGTH", 500)
    assert len(read(tmp_path, top + row * 500, {"wire_radius": "0.1 mm"})["a"]) == 500
    monkeypatch.setattr("metasweep.sweeps.spec.tables.sheets._below", None)
    with pytest.raises(ms.InputError, match="more than the limit of 500 rows"):
        read(tmp_path, top + row * 501, {"wire_radius": "0.1 mm"})
