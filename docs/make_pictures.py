"""Run pages, to renew their pictures and the notebook: python docs/make_pictures.py [PAGE ...]"""

import contextlib
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import nbclient
import nbformat
from PIL import Image

ROOT = Path(__file__).parents[1]
PAGES = (
    "README.md",
    "docs/maps.md",
    "docs/design.md",
    "docs/touchstone.md",
    "docs/patterns.md",
    "docs/physics/printed-medium.md",
    "examples/*/README.md",
)
BLOCK = re.compile(r"^```(sh|python|toml)\n(.*?)^```$", re.M | re.S)
PICTURE = re.compile(r'(?:\]\(|src=")(\S+\.png)')
OF_OTHER_SCRIPTS = ("images/pattern-shapes.png",)
WIDEST = 1100  # pixels


def notebook(text: str, folder: Path) -> nbformat.NotebookNode:
    """The page as cells, run in that folder. Its pictures are the cells' outputs."""
    cells = []
    for n, part in enumerate(re.split(r"^```python\n(.*?)^```$", text, flags=re.M | re.S)):
        part = (part if n % 2 else re.sub(r"^!\[.*\n", "", part, flags=re.M)).strip()
        make = nbformat.v4.new_code_cell if n % 2 else nbformat.v4.new_markdown_cell
        cells += [make(part, id=f"cell-{n}")] if part else []
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    book = nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel})
    nbclient.NotebookClient(book, record_timing=False, resources={"metadata": {"path": folder}}).execute()
    for cell in (cell for cell in book.cells if cell.cell_type == "code"):  # progress bars and warnings go
        cell.outputs = [
            out
            for out in cell.outputs
            if out.output_type == "execute_result" or "image/png" in out.get("data", {})
        ]
    return book


def renew(page: Path, folder: Path) -> None:
    text, names = page.read_text("utf-8"), dict[str, object]()
    for file in [*page.parent.glob("*.toml"), *page.parent.glob("*.dxf")] if "examples" in page.parts else ():
        shutil.copy(file, folder)
    if books := list(page.parent.glob("*.ipynb")):
        nbformat.write(notebook(text, folder), books[0])
    for language, code in () if books else BLOCK.findall(text):
        if language == "python":
            with contextlib.chdir(folder):
                exec(code, names)
        elif language == "sh":
            subprocess.run(["sh", "-ec", code], cwd=folder, check=True)
        elif file := re.match(r"# (\S+\.toml)\b", code):
            (folder / file[1]).write_text(code, "utf-8")
    for link in (link for link in PICTURE.findall(text) if link not in OF_OTHER_SCRIPTS):
        (made,) = folder.rglob(Path(link).name)
        picture = Image.open(made).convert("RGB")
        picture.thumbnail((WIDEST, WIDEST))
        picture.quantize(256).save(page.parent / link, optimize=True)


if __name__ == "__main__":
    for page in (page for pattern in sys.argv[1:] or PAGES for page in ROOT.glob(pattern)):
        with tempfile.TemporaryDirectory() as scratch:
            renew(page, Path(scratch))
