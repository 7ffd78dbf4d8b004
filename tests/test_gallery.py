"""Every model's `init` spec runs, and gives a picture of values; the gallery is that of the records."""

import runpy
from pathlib import Path

import numpy as np
import pytest

import metasweep as ms
from metasweep.workflows.plots import composition
from metasweep.workflows.plots.colouring import SWATCH, VALUE

DOCS = Path(__file__).parents[1] / "docs"
GALLERY = runpy.run_path(str(DOCS / "make_gallery.py"))
ENTRIES = GALLERY["entries"]()


@pytest.mark.slow
@pytest.mark.parametrize("entry", ENTRIES, ids=lambda entry: entry.name)
def test_a_picture_tells_something(entry, tmp_path, monkeypatch):
    views, compose = [], composition.compose

    def spy(*args, **options):
        views.append(compose(*args, **options))
        return views[-1]

    monkeypatch.setattr(composition, "compose", spy)
    GALLERY["draw"](entry, tmp_path)
    data = views[0].data
    assert (data.status == ms.Status.OK).mean() > 0.5
    assert (
        len(np.unique(data[VALUE].where(data[SWATCH] == 0)) if VALUE in data else np.unique(data[SWATCH])) > 2
    )
    for folder in (tmp_path, DOCS / "images" / "gallery"):
        assert (folder / f"{entry.name}.png").stat().st_size < 60_000


def test_the_page_is_that_of_the_records():
    assert (DOCS / "gallery.md").read_text("utf-8") == GALLERY["page"](), "run: python docs/make_gallery.py"
    assert {path.stem for path in (DOCS / "images" / "gallery").iterdir()} == {
        entry.name for entry in ENTRIES
    }
