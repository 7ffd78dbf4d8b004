"""The report in a real browser: it works offline, its controls move its maps, and text stays text."""

import base64
import os
import shutil
from contextlib import contextmanager
from urllib.parse import unquote

import numpy as np
import pytest
from query_models import SPEC, make_store, mixed, part_done

import metasweep as ms
from metasweep.physics.record import Dimension, Status
from metasweep.workflows.report import page as report

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::metasweep.PointWarning")]

TITLE = "<script>window.hacked = 1</script> & $title <!--"
FLAGS = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
FLAGS += ["--disable-component-update", "--disable-sync"]
SHADES = "document.getElementById('plot').data[1].z"


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None:
        stop = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        stop("this test needs chromium on PATH (on Debian: apt-get install chromium)")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=FLAGS)


@contextmanager
def visitor(browser):
    """Opens a file. Afterwards there must have been no error, and no request but that for the file."""
    context, problems = browser.new_context(offline=True), []
    context.set_default_timeout(60_000)

    def visit(path):
        page = context.new_page()
        page.on("console", lambda message: message.type == "error" and problems.append(message.text))
        page.on("pageerror", problems.append)
        page.on(
            "request",
            lambda request: (
                request.url == path.as_uri()
                or request.url.startswith(("data:", "blob:"))
                or problems.append(request.url)
            ),
        )
        page.goto(path.as_uri())
        page.wait_for_selector("#plot .main-svg")
        return page

    yield visit
    context.close()
    assert not problems


@pytest.fixture
def visit(browser):
    with visitor(browser) as visit:
        yield visit


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "mixed.zarr"
    make_store(path, SPEC | {"title": TITLE})
    return path


def test_controls_change_the_map(store, tmp_path, visit):
    ds = ms.open(store).compute()
    page = visit(ds.metasweep.report(tmp_path / "page.html"))
    assert page.title() == page.inner_text("h1") == TITLE
    assert page.evaluate("window.hacked") is None

    def shows(expected):
        shades = np.array(page.evaluate(SHADES), float)
        np.testing.assert_allclose(
            shades, expected.where(ds.status.isin([1, 2]).sel(kind=expected.kind)).T, rtol=1e-6
        )

    shows(ds.tone.sel(kind="plain") / 1e9)
    before = page.locator("#plot").screenshot()
    page.select_option("[name=kind]", label="double")
    shows(ds.tone.sel(kind="double") / 1e9)
    assert page.locator("#plot").screenshot() != before
    assert {"invalid", "excluded", "outside validity"} <= set(page.locator("#legend span").all_inner_texts())

    page.select_option("#what", label="gain")
    page.locator("#plot").hover()
    assert "a (mm): 7" in page.text_content(".hovertext")
    for option in range(page.locator("#what option").count()):
        page.select_option("#what", str(option))
    page.locator("input[name=mode]").fill("1")
    assert page.inner_text("label:has([name=mode]) output") == "2"
    low, high = page.evaluate(
        "(({cmin, cmax}) => [cmin, cmax])(document.getElementById('plot').layout.coloraxis)"
    )
    shows(ds.q.sel(kind="double", mode=2).clip(low, high))


@pytest.mark.parametrize("options", [{"at": {"ratio": 1}}, {"x": "b", "y": "a"}], ids=["lines", "scatter"])
def test_other_pictures_of_a_part_done_store(store, tmp_path, visit, options):
    ds = part_done(store, tmp_path / "part.zarr")
    page = visit(ds.metasweep.report(tmp_path / "page.html", **options))
    assert "This sweep is not complete" in page.inner_text(".warning:visible")
    legends = set()
    for kind in ("plain", "double"):
        page.select_option("[name=kind]", label=kind)
        legends |= set(page.locator("#legend span").all_inner_texts())
    assert "pending" in legends
    for option in range(page.locator("#what option").count()):
        page.select_option("#what", str(option))


@ms.model(
    inputs={"size": ("small", "large")}, outputs=[ms.Output("height", accuracy=3.5e-4)], vectorized=True
)
def hill(size, u, v):
    return (1e-3 if size == "small" else 1.0) * (u * u + v * v) ** 0.5


def plotted(page, part):
    return page.evaluate(f"(({{data, layout}}) => {part})(document.getElementById('plot'))")


@pytest.fixture(scope="module")
def hills(tmp_path_factory):
    ds = ms.evaluate(hill, size=["small", "large"], u=np.linspace(0.2, 0.7, 31), v=np.linspace(0.2, 0.7, 21))
    return ds.metasweep.report(tmp_path_factory.mktemp("hills") / "page.html")


def test_colours_and_contours_are_those_of_the_slice(hills, visit):
    page = visit(hills)
    for size, factor in (("large", 1.0), ("small", 1e-3)):
        page.select_option("[name=size]", label=size)
        axis = plotted(page, "layout.coloraxis")
        least = max(factor * 0.2 * 2**0.5, 3.5e-4)
        np.testing.assert_allclose([axis["cmin"], axis["cmax"]], [least, factor * 0.7 * 2**0.5], rtol=0.07)
        lines = plotted(page, "data.filter((one) => one.name?.startsWith('contour'))")
        assert len(lines) >= 4 and plotted(page, "layout.annotations.length") >= 3
        for line in lines:
            level, radii = float(line["name"].split()[1]), np.hypot(*np.array([line["x"], line["y"]], float))
            assert level >= 3.5e-4
            np.testing.assert_allclose(radii[~np.isnan(radii)] * factor, level, rtol=1e-3)
    page.check("#one-scale")
    assert 10 ** plotted(page, "layout.coloraxis.cmax") > 0.9


def test_the_page_fits_a_phone_and_every_tap_is_a_reading(hills, browser):
    context = browser.new_context(
        offline=True, viewport={"width": 360, "height": 640}, is_mobile=True, has_touch=True
    )
    page = context.new_page()
    page.goto(hills.as_uri())
    area, bar, title = (
        page.wait_for_selector(name).bounding_box() for name in (".nsewdrag", ".colorbar", ".xtitle")
    )
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert min(area["width"], area["height"]) > 250
    assert bar["y"] + bar["height"] <= area["y"] + 1 and title["y"] > area["y"] + area["height"]
    assert plotted(page, "layout.dragmode") is False
    page.locator(".nsewdrag").tap()
    assert "height" in page.text_content(".hovertext")

    page.evaluate("""() => {
        window.rescaled = 0;
        plot.on("plotly_relayout", (changes) => (rescaled += Object.keys(changes).length));
        plot._context.doubleClickDelay = 1e6;  // so that taps follow each other quickly on any machine
    }""")
    for u in (0.3, 0.3, 0.3, 0.6):
        page.wait_for_timeout(250)  # plotly looks up at most one point in 50 ms, which no finger beats
        page.evaluate("byId('reading').textContent = ''")
        page.locator(".nsewdrag").tap(position=pixel(page, u, 0.45))
        page.wait_for_selector(f"#reading:has-text('u: {u}')")
    assert page.evaluate("rescaled") == 0
    context.close()


def test_curves_turn_and_break_as_in_a_figure(tmp_path, visit):
    @ms.model(outputs=[ms.Output("root", dims=(Dimension("mode", 2),)), ms.Output("pole")])
    def shapes(u):
        return {
            "root": np.array([-1, 1]) * (0.503 - u) ** 0.5 if u < 0.503 else [np.nan] * 2,
            "pole": 1 / (u - 0.0051),
        }

    page = visit(ms.evaluate(shapes, u=np.linspace(0, 1, 101)).metasweep.report(tmp_path / "page.html"))
    line = "data.filter((one) => one.mode === 'lines').map((one) => [one.x, one.y])[0]"
    x, y = np.array(plotted(page, line), float)
    assert np.nanmin(abs(y)) < 1e-6 and np.nanmax(x) == pytest.approx(0.503, abs=1e-5)
    page.select_option("#what", label="pole")
    assert np.nanmin(np.array(plotted(page, line), float)[1]) > 0
    assert "past the end of the axis" in page.inner_text("#legend")


def test_it_opens_on_a_slice_that_shows_something(tmp_path, visit):
    @ms.model(outputs={"total": "1"}, vectorized=True)
    def late(u, v, w):
        return np.where(w > 3.5, u + v, np.nan)

    ds = ms.evaluate(late, u=np.arange(9.0), v=np.arange(8.0), w=np.arange(5.0))
    assert visit(ds.metasweep.report(tmp_path / "page.html")).inner_text("label:has([name=w]) output") == "4"


def test_labels_stay_text(tmp_path, visit):
    label = "<a href='x'>link</a></script><img src=x>"

    @ms.model(inputs={"pick": ("<i>", "<b>")}, outputs=[ms.Output("cost", long_name=label)])
    def price(pick, u):
        return u

    page = visit(
        ms.evaluate(price, pick=["<i>", "<b>"], u=[1, 2, 3]).metasweep.report(tmp_path / "page.html")
    )
    assert page.text_content(".ytitle") == label
    assert page.locator("#controls option").all_inner_texts() == ["<i>", "<b>"]
    assert not page.locator("img, .ytitle a").count()


def test_a_large_sweep_is_thinned_to_fit_and_says_so(tmp_path, monkeypatch):
    ds = ms.evaluate(
        mixed, a=np.linspace(0.006, 0.01, 300), b=np.linspace(0.001, 0.01, 200), kind=["plain", "double"]
    )
    bare = ds.isel(a=0, b=0, kind=0, mode=0).metasweep.report(tmp_path / "point.html").stat().st_size
    assert bare + report._ROOM < 19e6
    monkeypatch.setattr(report, "_ROOM", 600_000)
    path = ds.metasweep.report(tmp_path / "page.html")
    assert 400_000 < path.stat().st_size - bare < 660_000
    text = path.read_text("utf-8")
    assert "of 300 values of a" in text and "The first 10 of 120,000" in text


@pytest.fixture(scope="module")
def guides():
    """Rings in a guide, of which the widest bands lie outside the model's validity."""
    return ms.evaluate(
        "waveguide.passband",
        loading="magnetic_transverse",
        scatterer="bc_srr",
        a=8e-3,
        b=np.linspace(4e-3, 12e-3, 13),
        c=np.linspace(4e-3, 12e-3, 13),
        ring_radius=np.linspace(1.2e-3, 2.4e-3, 16),
        ring_gap=np.geomspace(5e-5, 7e-4, 14),
        strip_width=5e-4,
    )


@pytest.fixture(scope="module")
def guide_page(guides, tmp_path_factory, browser):
    """It stays open for several tests, as loading plotly takes most of their time."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(report, "_ROOM", 1_200_000)  # about half of what the maps need
        path = guides.metasweep.report(tmp_path_factory.mktemp("guides") / "page.html")
    with visitor(browser) as visit:
        yield visit(path)


@pytest.fixture(scope="module")
def lattices():
    cell = {"a": 0.01, "c": 0.01, "scatterer": "lorentz", "f0": 4.77e9, "strength": 1e-7}
    sweep = {"b": np.linspace(0.009, 0.015, 7), "relative_frequency": np.linspace(0.95, 1.07, 25)}
    return ms.evaluate("lattice.homogenization", **cell, **sweep)


@pytest.fixture(scope="module")
def lattice_page(lattices, tmp_path_factory):
    return lattices.metasweep.report(tmp_path_factory.mktemp("lattices") / "page.html")


def pixel(page, x, y):
    """Where a point of the axes lies within the plot's area."""
    script = "([x, y], {xaxis, yaxis} = plot._fullLayout) => ({x: xaxis.d2p(x), y: yaxis.d2p(y)})"
    return page.evaluate(script, [float(x), float(y)])


def reading(page, x, y):
    """The label under the pointer, on one line."""
    page.mouse.move(0, 0)
    page.wait_for_selector(".hovertext", state="detached")
    page.locator(".nsewdrag").first.hover(position=pixel(page, x, y))
    page.wait_for_selector(".hovertext")
    return " ".join(page.locator(".hovertext .line").all_text_contents())


def test_back_returns_to_the_slice_and_readings_have_hertz(lattices, lattice_page, visit):
    page = visit(lattice_page)
    opening = page.evaluate(SHADES)
    page.select_option("[name=plane]", label="xy")
    page.select_option("[name=medium]", label="static")
    chosen = page.evaluate(SHADES)
    page.goto("about:blank")
    page.go_back()
    page.wait_for_selector("#plot .main-svg")
    assert page.locator("#controls option:checked").all_inner_texts() == ["xy", "static"]
    assert page.evaluate(SHADES) == chosen != opening
    point = lattices.isel(b=2, relative_frequency=20)
    text = reading(page, point.b * 1e3, point.relative_frequency)
    assert f"frequency: {point.frequency.item() / 1e9:.5g} GHz" in text
    assert f"{point.error_static.sel(plane='xy').item():.5g}" in text
    assert "For the cubic cell, b = 10 mm:" in page.inner_text("body")


def test_the_best_designs_are_on_every_map_and_can_be_drawn(guides, guide_page):
    page, trusted = guide_page, guides.bandwidth.where(guides.status == Status.OK)
    assert guides.bandwidth.max() > 2 * trusted.max()
    assert f" to {trusted.max():.2g} within the model's validity" in page.inner_text("body")
    assert "of 13 values of b" in page.inner_text("#remarks")
    assert page.locator("[data-design] button:visible").count() == page.locator("[data-design]").count() >= 10
    steps = page.evaluate("maps.map((map) => map.controls.map((control) => control.steps))")
    assert len(steps) > 8 and all(one == steps[0] for one in steps)

    ranked = trusted.stack(point=trusted.dims).dropna("point")
    first, sixth = (
        guides.sel(dict(zip(trusted.dims, ranked.sortby(ranked).point.values[n], strict=True)))
        for n in (-1, -6)
    )
    page.locator("[data-design] button").nth(5).click()
    page.select_option("#what", label="lower band edge (band_lower)")
    assert page.locator("#controls output").all_inner_texts() == [
        f"{sixth[n].item() * 1e3:.4g} mm" for n in "bc"
    ]
    ((x,), (y,)) = plotted(page, "[data.at(-1).x, data.at(-1).y]")
    assert [x, y] == pytest.approx([sixth.ring_radius.item() * 1e3, sixth.ring_gap.item() * 1e3])
    assert f"{sixth.band_lower.item() / 1e9:.5g}" in reading(page, x, y)

    assert page.evaluate("cell.naturalWidth") > 0
    drawing = base64.b64decode(page.get_attribute("#cell", "src").partition(",")[2]).decode()
    assert f"ring_radius = {first.ring_radius.item() * 1e3:.4g} mm" in drawing and "ring_gap = " in drawing
    assert "bc_srr: broadside-coupled split rings" in page.inner_text("body")


def test_rows_are_whole_in_a_wide_font_and_no_column_repeats(guide_page):
    page = guide_page
    page.add_style_tag(content="table { font-family: monospace; letter-spacing: .1em }")
    for width in (390, 1366):
        page.set_viewport_size({"width": width, "height": 768})
        page.evaluate("dispatchEvent(new Event('resize'))")  # the browser's own may come later
        ends = page.locator(".numbers td").evaluate_all(
            "(cells) => cells.map((one) => one.getBoundingClientRect().right)"
        )
        assert max(ends) <= width
    texts = "(table) => [...table.rows].slice(1).map((row) => [...row.cells].map((cell) => cell.textContent))"
    rows = page.locator(".numbers").first.evaluate(texts)
    columns = [*zip(*rows, strict=True)][2:]  # b and c are axes, which stay though they are equal here
    assert len(set(columns)) == len(columns) > 4


def test_a_map_gives_reasons_and_ticks_and_a_picture_that_explains_itself(guides, guide_page):
    page = guide_page
    page.select_option("#what", label="Backward waves")
    page.locator("[data-design] button").first.click()
    for radius, words in ((5, "outside validity"), (14, "invalid")):
        point = guides.isel(b=0, c=0, ring_radius=radius, ring_gap=6)
        why = guides.reason.attrs["flag_messages"][point.reason.item()]
        text = reading(page, point.ring_radius * 1e3, point.ring_gap * 1e3)
        assert words in text and f"({why})" in text

    area = page.locator(".nsewdrag").first
    area.hover(position=pixel(page, 1.2, 0.7))
    corner, end = area.bounding_box(), pixel(page, 1.5, 0.53)
    page.mouse.down()
    page.mouse.move(corner["x"] + end["x"], corner["y"] + end["y"], steps=2)
    page.mouse.up()
    page.wait_for_function(
        "() => plot.layout.yaxis.range[0] > -0.3 && document.querySelectorAll('.ytick text').length > 2"
    )
    page.locator("[name=c]").fill("1")
    page.wait_for_function("() => document.querySelectorAll('.ytick text').length > 2")
    assert all(0.52 < float(tick) < 0.71 for tick in page.locator(".ytick text").all_text_contents())

    with page.expect_download() as download:
        page.click("#download")
    assert download.value.suggested_filename.startswith("Backward-waves-b-4-mm-c-")
    assert download.value.path().read_bytes().startswith(b"\x89PNG")
    drawing = unquote(page.evaluate("Plotly.toImage(pictureOf(current()), {format: 'svg'})"))
    for words in ("Backward waves", "b = 4 mm", "strip_width = 0.5 mm", ">outside validity<"):
        assert words in " ".join(drawing.split())
