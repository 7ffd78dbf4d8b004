"""The code and commands of every page run, top to bottom, in an empty folder; and its links work."""

import contextlib
import json
import re
import runpy
import shlex
import shutil
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

from metasweep.cli.main import main

ROOT = Path(__file__).parents[1]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md"), *ROOT.glob("examples/**/*.md")])
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```$", re.M | re.S)


def name(page):
    return page.relative_to(ROOT).as_posix()


def shell(line):
    words = shlex.split(line, comments=True)
    if words[:1] == ["metasweep"]:
        target = words[words.index(">") + 1] if ">" in words else "output.txt"
        with Path(target).open("w", encoding="utf-8") as file, contextlib.redirect_stdout(file):
            assert main(words[1 : words.index(">") if ">" in words else None]) == 0, line


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::metasweep.PointWarning")
@pytest.mark.parametrize("page", [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))], ids=name)
def test_a_page_runs(page, tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(tmp_path)
    for beside in (
        [*page.parent.glob("*.toml"), *page.parent.glob("*.dxf")] if "examples" in name(page) else ()
    ):
        shutil.copy(beside, tmp_path)
    text, names = page.read_text("utf-8"), {}
    for block in BLOCK.finditer(text):
        language, code = block.groups()
        if language == "python":
            exec(compile("\n" * text.count("\n", 0, block.start(2)) + code, page, "exec"), names)
        elif language == "sh":
            for line in code.replace("\\\n", " ").splitlines():
                shell(line)
        elif language == "csv":
            Path("designs.csv").write_text(code, "utf-8")
        elif language == "toml" and (file := re.match(r"# (\S+\.toml)\b", code)):
            Path(file[1]).write_text(code, "utf-8")
    plt.close("all")
    assert not re.search("has no unit|is in radians", caplog.text)


def anchors(page):
    headings = re.findall(r"^#+ (.*)$", BLOCK.sub("", page.read_text("utf-8")), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https?:)([^) ]+)\)", BLOCK.sub("", page.read_text("utf-8"))):
        path, _, anchor = target.partition("#")
        linked = page.parent / path if path else page
        assert linked.exists(), target
        assert not anchor or anchor in anchors(linked), target


@pytest.mark.parametrize(
    ("page", "script", "function"),
    [("models", "models", "page"), ("revisions", "models", "revisions"), ("api", "api", "page")],
)
def test_a_reference_page_is_that_of_the_source(page, script, function):
    expected = runpy.run_path(str(ROOT / f"docs/make_{script}.py"))[function]()
    assert (ROOT / f"docs/{page}.md").read_text("utf-8") == expected, f"run: python docs/make_{script}.py"


def test_the_geometries_are_those_that_their_script_draws(tmp_path):
    runpy.run_path(str(ROOT / "docs/make_geometries.py"))["main"](tmp_path)
    shown = re.findall(r"images/geometries/([\w-]+\.png)", (ROOT / "docs/geometries.md").read_text("utf-8"))
    assert sorted(shown) == sorted(path.name for path in tmp_path.iterdir())


@pytest.mark.parametrize("notebook", sorted(ROOT.glob("examples/*/*.ipynb")), ids=name)
def test_a_notebook_has_the_code_of_its_page(notebook):
    cells = json.loads(notebook.read_text("utf-8"))["cells"]
    blocks = BLOCK.findall(notebook.with_name("README.md").read_text("utf-8"))
    assert ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"] == [
        code.strip() for language, code in blocks if language == "python"
    ]
