"""A MkDocs hook: the site keeps the repository's layout, so that every link works in both."""

from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parents[1]
TOP = ("README.md", "CONTRIBUTING.md", "CITATION.cff")
KINDS = (".md", ".png", ".toml", ".ipynb", ".dxf")


def on_files(files: Files, config: Any) -> Files:
    theme = [file for file in files if file.src_dir != config.docs_dir]
    below = [path for folder in ("docs", "examples") for path in sorted((ROOT / folder).rglob("*"))]
    names = [*TOP, *(path.relative_to(ROOT).as_posix() for path in below if path.suffix in KINDS)]
    return Files(
        [*theme, *(File(name, str(ROOT), config.site_dir, config.use_directory_urls) for name in names)]
    )
