"""The wheel holds every source file, and works beside a user's own physics.py."""

import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[1]
FOLDERS = ("physics", "sweeps", "cluster", "workflows", "cli")
TOP = ("__init__.py", "__init__.pyi", "py.typed")


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """Built by way of the sdist, from a copy under another name."""
    clone = tmp_path_factory.mktemp("build") / "my-clone"
    for folder in FOLDERS:
        shutil.copytree(ROOT / folder, clone / folder, ignore=shutil.ignore_patterns("__pycache__", ".*"))
    for name in (*TOP, "pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, clone)
    command = [sys.executable, "-m", "build", "--no-isolation", str(clone)]
    subprocess.run(command, cwd=clone.parent, check=True, capture_output=True)
    return next((clone / "dist").glob("*.whl"))


def test_the_wheel_holds_every_source_file_and_nothing_else(wheel):
    clone = wheel.parents[1]
    files = [path for folder in FOLDERS for path in (clone / folder).rglob("*") if path.is_file()]
    expected = {
        f"metasweep/{name}" for name in (*TOP, *(path.relative_to(clone).as_posix() for path in files))
    }
    assert {name for name in zipfile.ZipFile(wheel).namelist() if ".dist-info/" not in name} == expected


def test_the_demo_runs_from_the_wheel_beside_files_named_like_our_folders(wheel, tmp_path):
    zipfile.ZipFile(wheel).extractall(tmp_path / "site")
    for folder in FOLDERS:
        (tmp_path / f"{folder}.py").write_text("raise RuntimeError('the file of the user was imported')")
    script = "import metasweep.cli.main as m; print(m.__file__); raise SystemExit(m.main(['demo']))"
    environment = {**os.environ, "PYTHONPATH": str(tmp_path / "site")}
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith(str(tmp_path / "site"))
    assert (tmp_path / "demo/demo.zarr/zarr.json").exists()
    assert list((tmp_path / "demo").glob("*.png"))
