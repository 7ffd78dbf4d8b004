"""Drawings as CAD programs write them, each against the named shape that it shows."""

import json

import ezdxf
import numpy as np
import pytest
from pattern_designs import FR4, MM, MODEL, scatter, sheet, solve

import metasweep as ms
from metasweep.cli.main import main

SQUARE = np.array([(1, 1), (-1, 1), (-1, -1), (1, -1)])
WAVE = {"frequency": 9e9, "incidence_angle": 0.4, "azimuth": 0.3}


def drawn(path, draw, units=4, form="asc", **keys):
    document = ezdxf.new(units=units)
    draw(document.modelspace())
    document.saveas(path / "cell.dxf", fmt=form)
    return [{"shapes": [{"shape": "dxf", "file": str(path / "cell.dxf"), **keys}]}]


def on_circle(radius, count):
    angles = 0.1 + 2 * np.pi * np.arange(count) / count
    return (radius * np.c_[np.cos(angles), np.sin(angles)]).tolist()


def loop_of_polylines(space):
    for half in (4, 3):
        space.add_lwpolyline((half * SQUARE).tolist(), close=True)
    space.add_text("a note")


def loop_of_lines(space):
    """In any order and direction, with ends that miss by rounding."""
    for half in (4, 3):
        for n in (0, 2, 3, 1):
            ends = [half * SQUARE[n] + 1e-7, half * SQUARE[n - 1]]
            space.add_line(*(end.tolist() for end in ends[:: 1 if n % 2 else -1]))


def loop_with_a_hatch(space):
    hatch = space.add_hatch()
    for half in (4, 3):
        space.add_polyline2d([*(half * SQUARE).tolist(), (half, half)])
        hatch.paths.add_polyline_path((half * SQUARE).tolist())


def loop_of_blocks(space):
    space.doc.blocks.new("SQUARE").add_lwpolyline(SQUARE.tolist(), close=True)
    for half in (4, 3):
        space.add_blockref("SQUARE", (0, 0), {"xscale": half, "yscale": -half, "layer": "TOP"})


def ring_of_circles(space):
    space.add_circle((0, 0), 4)
    space.add_lwpolyline([(3.2, 0, 1), (-3.2, 0, 1)], format="xyb", close=True)


def ring_of_many_sides(space):
    for radius in (4, 3.2):
        space.add_lwpolyline(on_circle(radius, 130), close=True)


def ring_of_curves(space):
    space.add_ellipse((0, 0), (4, 0), 1)
    space.add_spline().apply_construction_tool(ezdxf.math.rational_bspline_from_arc(radius=3.2, segments=4))


def split_ring_from_behind(space):
    """A mirrored drawing has its arcs in a frame whose x is reversed."""
    for radius in (4, 3.2):
        lip = np.degrees(np.arcsin(0.3 / radius))
        space.add_arc((0, 0), radius, 180 + lip, 180 - lip, dxfattribs={"extrusion": (0, 0, -1)})
    for y in (0.3, -0.3):
        space.add_line(*((np.sqrt(radius**2 - 0.09), y) for radius in (4, 3.2)))


@pytest.mark.parametrize(
    ("draw", "name"),
    [
        *(
            (draw, "square_loop")
            for draw in (loop_of_polylines, loop_of_lines, loop_with_a_hatch, loop_of_blocks)
        ),
        *((draw, "ring") for draw in (ring_of_circles, ring_of_many_sides, ring_of_curves)),
        (split_ring_from_behind, "split_ring"),
    ],
)
def test_a_drawing_is_the_shape_that_it_shows(tmp_path, draw, name):
    assert abs(scatter(drawn(tmp_path, draw), **WAVE) - scatter([sheet(name)], **WAVE)).max() < 2e-3


def test_a_curve_of_many_sides_becomes_a_few_arcs(tmp_path):
    ds = solve(drawn(tmp_path, lambda space: space.add_ellipse((0, 0), (4, 0), 0.6)), frequency=9e9)
    ((outline,),) = (shape["outlines"] for shape in json.loads(ds.attrs["stack"])[0]["shapes"])
    assert len(outline["points"]) <= 16 and sum(outline["turns"]) == pytest.approx(2 * np.pi, rel=0.03)
    assert abs(ds.s11_cross) < 1e-12


def test_a_drawing_is_swept_by_its_scale_and_its_offset(tmp_path):
    stack = drawn(tmp_path, loop_of_polylines, form="bin", scale="s", offset="etch")
    ds = solve(stack, frequency=9e9, s=[0.9, 1.0], etch=["-0.1 mm", "0 mm"])
    expected = solve([sheet("square_loop", size=7 * MM, width=0.7 * MM)], frequency=9e9)
    assert abs(ds.s21[0, 0] - expected.s21) < 1e-5


def test_the_unit_is_the_drawings_unless_it_is_given(tmp_path):
    expected = solve([sheet("square_loop")], frequency=9e9).s21
    for options in ({"units": 0, "unit": "mm"}, {"units": 6, "unit": "mm"}, {"units": 1, "scale": 1 / 25.4}):
        assert abs(solve(drawn(tmp_path, loop_of_polylines, **options), frequency=9e9).s21 - expected) < 1e-6


def two_layers(space):
    loop_of_blocks(space)
    space.add_line((0, 0), (5, 5), {"layer": "Notes"})


@pytest.mark.parametrize(
    ("draw", "options", "message"),
    [
        (
            lambda space: space.add_lwpolyline(SQUARE.tolist()),
            {},
            r"an outline is open: it ends at \(1, -1\).*Close it",
        ),
        (lambda space: space.add_lwpolyline(SQUARE[[0, 2, 1, 3]].tolist(), close=True), {}, "crosses itself"),
        (lambda space: space.add_lwpolyline([(0, 0, 1, 1), (3, 0, 1, 1)]), {}, "a polyline has a width"),
        (lambda space: space.add_circle((100, 80), 3), {}, r"Its middle is at \[100 mm, 80 mm\]"),
        (lambda space: None, {}, "it has no outlines"),
        (two_layers, {}, "on the layers NOTES, TOP. Name the metal's"),
        (
            two_layers,
            {"layer": "bottom"},
            "nothing on the layer 'bottom'. The layers with outlines are: NOTES, TOP",
        ),
        (loop_of_polylines, {"units": 0}, "does not say its unit"),
        (loop_of_polylines, {"unit": "GHz"}, "unit: 'GHz' is a frequency"),
        (loop_of_polylines, {"file": "other.dxf"}, "file: other.dxf: No such file"),
        (loop_of_polylines, {"file": __file__}, "cannot be read as DXF"),
    ],
)
def test_a_bad_drawing_is_told_with_its_mend(tmp_path, draw, options, message):
    with pytest.raises(ms.InputError, match=f"stack: entry 1: shape 1: .*{message}"):
        solve(drawn(tmp_path, draw, **options), frequency=9e9)


def test_a_store_keeps_the_outlines_and_needs_no_file(tmp_path):
    spec = tmp_path / "cell.toml"
    shape = '{ shape = "dxf", file = "cell.dxf", layer = "top" }'
    spec.write_text(
        f'model = "{MODEL}"\n[inputs]\na = 0.01\nfrequency = 9e9\n[[inputs.stack]]\nshapes = [{shape}]'
    )
    drawn(tmp_path, two_layers)
    ms.run(spec, tmp_path / "s.zarr", progress=False)
    drawn(tmp_path, lambda space: space.add_circle((0, 0), 3, {"layer": "TOP"}))
    with pytest.raises(ms.InputError, match="different sweep: stack: entry 1: shape 1: outline 1"):
        ms.run(spec, tmp_path / "s.zarr", progress=False)
    (tmp_path / "cell.dxf").unlink()
    assert main(["draw", str(tmp_path / "s.zarr"), "--mesh", "-o", str(tmp_path / "cell.png")]) == 0
    stored = ms.open(tmp_path / "s.zarr")
    assert solve(stored.attrs["stack"], frequency=9e9).s21 == stored.s21


def test_a_spec_is_drawn_before_any_sweep_and_its_dxf_reads_back(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lines = [
        f'model = "{MODEL}"',
        "[inputs]",
        "a = 0.01",
        "frequency = 9e9",
        'r = ["3 mm", "4 mm", "4.5 mm"]',
    ]
    shape = '{ shape = "split_ring", radius = "r", width = "0.8 mm", gap = "0.6 mm" }'
    layer = ["[[inputs.stack]]", "eps = 1", 'thickness = "1 mm"']
    (tmp_path / "cell.toml").write_text(
        "\n".join([*lines, "[[inputs.stack]]", f"shapes = [{shape}]", *layer])
    )
    assert main(["draw", "cell.toml", "-o", "cell.dxf"]) == 0  # the middle design
    again = {"shape": "dxf", "file": "cell.dxf", "layer": "FRONT"}
    assert abs(scatter([{"shapes": [again]}], **WAVE) - scatter([sheet("split_ring")], **WAVE)).max() < 2e-3


def written_and_read(path, stack, **options):
    """The front sheet of a stack, as a shape that reads what `draw` has made of it."""
    solve(stack, frequency=9e9).metasweep.draw(path, **options)
    return {"shapes": [{"shape": "dxf", "file": str(path), "layer": "FRONT"}]}


@pytest.mark.parametrize("options", [{}, {"margin": ("2 mm", "3 mm")}])
def test_a_sheet_that_is_read_back_lies_where_it_did_beside_its_load_and_another_sheet(tmp_path, options):
    load = {"start": [3.5 * MM, 0], "end": [6.5 * MM, 0], "width": MM, "capacitance": 2e-13}
    front, *rest = stack = [sheet("rectangle") | {"loads": [load]}, FR4, sheet("cross")]
    again = front | written_and_read(tmp_path / "cell.dxf", stack, **options)
    assert abs(scatter([again, *rest], **WAVE) - scatter(stack, **WAVE)).max() < 1e-6


def test_over_etching_opens_no_slit_where_a_drawing_was_cut_at_the_cells_side(tmp_path):
    def slot(size):
        return {"fill": True, **sheet("rectangle", size=size, cut=True)}

    etched = written_and_read(tmp_path / "cell.dxf", [slot(6 * MM), FR4])
    etched["shapes"][0]["offset"] = -0.1 * MM
    expected = scatter([slot(6.2 * MM)], **WAVE)
    for own in (etched, written_and_read(tmp_path / "etched.dxf", [etched, FR4], cells=2)):
        assert abs(scatter([own], **WAVE) - expected).max() < 2e-3


def test_an_origin_that_is_no_point_is_refused(tmp_path):
    def with_origin(space):
        loop_of_polylines(space)
        space.doc.header.custom_vars.append("design_origin", "middle")

    with pytest.raises(ms.InputError, match=r"design_origin is 'middle'\. Make it 'x, y', or remove it"):
        solve(drawn(tmp_path, with_origin), frequency=9e9)


@pytest.mark.parametrize(("line_end", "encoding"), [("  \r\n", "utf-8-sig"), ("\r", "utf-16")])
def test_a_drawing_that_an_editor_has_saved_is_the_same(tmp_path, line_end, encoding):
    inputs = {"a": 0.01, "frequency": 9e9, "stack": drawn(tmp_path, loop_of_polylines)}
    before = ms.lazy({"model": MODEL, "inputs": inputs}).attrs["stack"]
    file = tmp_path / "cell.dxf"
    file.write_bytes(file.read_text().replace("\n", line_end).encode(encoding))
    assert ms.lazy({"model": MODEL, "inputs": inputs}).attrs["stack"] == before
