"""The report in a real browser: it works offline, its controls move its maps, and text stays text."""

import os
import shutil

import numpy as np
import pytest
from query_models import SPEC, make_store, mixed, part_done

import metasweep as ms
from metasweep.physics.record import Dimension
from metasweep.workflows.report import page as report

pytestmark = pytest.mark.filterwarnings("ignore::metasweep.PointWarning")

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


@pytest.fixture
def visit(browser):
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
                or request.url.startswith("data:")
                or problems.append(request.url)
            ),
        )
        page.goto(path.as_uri())
        page.wait_for_selector("#plot .main-svg")
        return page

    yield visit
    context.close()
    assert not problems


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


def test_the_page_fits_a_phone(hills, browser):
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
