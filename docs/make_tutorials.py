"""Run the tutorials, and renew their pictures and the notebook: python docs/make_tutorials.py [NAME ...]"""

import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import nbclient
import nbformat
from PIL import Image

EXAMPLES = Path(__file__).parents[1] / "examples"
BLOCK = re.compile(r"^```(sh|python)\n(.*?)^```$", re.M | re.S)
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
    text = page.read_text("utf-8")
    for spec in page.parent.glob("*.toml"):
        shutil.copy(spec, folder)
    if books := list(page.parent.glob("*.ipynb")):
        nbformat.write(notebook(text, folder), books[0])
    for language, code in () if books else BLOCK.findall(text):
        subprocess.run(
            [sys.executable, "-c", code] if language == "python" else ["sh", "-ec", code],
            cwd=folder,
            check=True,
        )
    for name in re.findall(r"\]\((\S+\.png)\)", text):
        picture = Image.open(folder / name).convert("RGB")
        picture.thumbnail((WIDEST, WIDEST))
        picture.quantize(256).save(page.with_name(name), optimize=True)


if __name__ == "__main__":
    for name in sys.argv[1:] or sorted(path.parent.name for path in EXAMPLES.glob("*/README.md")):
        with tempfile.TemporaryDirectory() as scratch:
            renew(EXAMPLES / name / "README.md", Path(scratch))
