"""The report in a real browser: it works offline, its controls move its maps, and text stays text."""

import os
import shutil

import numpy as np
import pytest
from query_models import SPEC, make_store, mixed, part_done

import metasweep as ms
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
