import numpy as np
import openpyxl
import pytest
import toys

import metasweep as ms
from metasweep.sweeps.spec.load import load_spec

CLEAN = "x [mm],y,kind\n0.8,1.25,plain\n1200,-2,double\n"


def columns(tmp_path, content, **options):
    path = tmp_path / "designs.csv"
    if content is not None:
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    space = load_spec({"model": toys.ripple, "table": {"path": path, **options}}).space
    return {name: item.values.tolist() for name, item in space.variables.items()}


EXPECTED = {"x": [0.0008, 1.2], "y": [1.25, -2.0], "kind": ["plain", "double"]}


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be")),
        "x [\u00b5m],y,kind\n800,1.25,plain\n1200000,-2,double".encode("cp1252"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ";").replace(".", ","),
        "sep=;\n" + CLEAN.replace(",", ";"),
        "x [mm];y;kind\n0,8;1,250;plain\n1.200;-2;double\n",
        'x [mm],y,kind\n"0,8","1,25",plain\n1200,-2,double\n',
        'x [mm],y,kind\n0.8,1.25,plain\n"1,200",-2,double\n',
        "Designs for the x band, second try\n\n" + CLEAN.replace("\n", ",,\n,,,,\n"),
        "# made by hand\n" + CLEAN + "# the end\n",
        CLEAN.upper(),
        CLEAN.replace(",", " , ").replace("[mm]", "(mm)"),
        "x,y,kind\n0.8 mm,1.25,plain\n1.2 m,\u22122,double\n",
        "x,y,kind\nmm,-,\n0.8,1.25,plain\n1200,-2,double\n",
        "," + CLEAN.replace("\n", "\n,"),
        "x [mm],y,kind\nmm,,\n0.8,1.25,plain\n1200,-2,double\n",
        "x [\u00b5m],y,kind\n800,1.25,plain\n1200000,-2,double".upper(),
        b"Gr\xf6\xdfe\n" + "x [\u00b5m],y,kind\n800,1.25,plain\n1200000,-2,double".encode(),
        f"```csv\n{CLEAN}```\n",
    ],
    ids=range(23),
)
def test_a_table_saved_another_way_has_the_same_values(tmp_path, content):
    assert columns(tmp_path, content) == EXPECTED


def test_one_column_with_decimal_commas(tmp_path):
    (tmp_path / "d.csv").write_text("x [mm]\n0,8\n1,5\n")
    spec = {"model": toys.ripple, "table": {"path": tmp_path / "d.csv"}, "inputs": {"y": 1}}
    assert load_spec(spec).space.variables["x"].values.tolist() == [0.0008, 0.0015]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("x [mm];y\n1,200;2\n", r"column 'x \[mm\]': line 2: the comma.*set decimal"),
        ("x [mm];y\n1.200;0,5\n0.5;1\n", r"column 'x \[mm\]': line 2: .*'1.200'"),
        ("x,y\n0,8,1\n", "line 2 has more cells"),
        ("x,y\n1,2\n1,\n", "column 'y': line 3: the cell is empty"),
        ("x,y\n1,2\n#REF!,3\n", "line 3: '#REF!' is not a number"),
        ("x [GHz],y\n1,2\n", "is a frequency, but a length"),
        ("x,y,kynd\n1,2,plain\n", "Did you mean 'kind'"),
        ("x,y,gap\n1,2,3\n", r"'gap' is not an input.*keep = \[\"gap\"\]"),
        ("x,y,X\n1,2,3\n", "two columns"),
        ("1,2\n3,4\n", "no row names an input"),
        ("x,y\n", "no design below"),
        (b"\xd0\xcf\x11\xe0 old", r"Save it as \.xlsx"),
        (b"PK\x03\x04 broken", "cannot be read as a workbook"),
        (None, "no such file"),
    ],
)
def test_a_doubtful_table_is_refused_with_its_cause(tmp_path, content, cause):
    with pytest.raises(ms.InputError, match=f"designs.csv: .*{cause}"):
        columns(tmp_path, content)


def test_the_decimal_key_settles_a_comma(tmp_path):
    assert columns(tmp_path, "x;y\n1,200;2\n", decimal=",")["x"] == [1.2]
    assert columns(tmp_path, "x;y\n1,200;2\n", decimal=".")["x"] == [1200]


def test_another_code_page_is_warned_of_and_can_be_named(tmp_path, caplog):
    label = "\u043a\u043e\u043b\u044c\u0446\u043e"
    content = f"name,x,y\n{label},1,2".encode("cp1251")
    assert columns(tmp_path, content)["y"] == [2]
    assert "code page is unknown" in caplog.text
    assert columns(tmp_path, content, encoding="cp1251")["name"] == [label]


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    for title in ("Designs", "Older"):
        sheet = book.create_sheet(title)
        for row in (
            ["My designs"],
            [],
            ["X [mm]", "y", "Kind"],
            [0.8, "1,25", "Plain"],
            [],
            [1200, -2, "double"],
        ):
            sheet.append(row)
    book.save(tmp_path / "designs.csv")  # the content decides, not the name
    with pytest.raises(ms.InputError, match="several sheets"):
        columns(tmp_path, None)
    assert columns(tmp_path, None, sheet="designs") == EXPECTED


def test_a_table_multiplies_with_axes_and_keeps_its_labels(tmp_path):
    (tmp_path / "designs.csv").write_text("Name,half [mm],kind,lot\n=first,1,plain,7\nsecond,2,double,8\n")
    (tmp_path / "s.toml").write_text(
        'model = "toys:ripple"\n[table]\npath = "designs.csv"\nkeep = ["lot"]\n'
        '[inputs]\nx = { expr = "2 * half" }\ny = [1, 2, 3]'
    )
    ds = toys.run(tmp_path / "s.toml", tmp_path / "s.zarr")
    assert dict(ds.status.sizes) == {"design": 2, "y": 3}
    assert (ds["name"].values.tolist(), ds.lot.values.tolist()) == (["=first", "second"], [7, 8])
    np.testing.assert_allclose(ds.wave, np.sin([[0.002], [0.004]] + 10 * ds.y.values) * [[1], [2]])
    toys.assert_same(toys.run(tmp_path / "s.toml", tmp_path / "s.zarr"), ds)
