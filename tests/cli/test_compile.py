"""`metasweep compile` leaves nothing for a later run to compile."""

import subprocess
import sys

import pytest

from metasweep.cli.main import main

EVALUATE = "import metasweep as ms; ms.evaluate('wires.plasma', a=0.01, b=0.02, wire_radius=1e-4)"

UNREACHED = """
from metasweep import models
from metasweep.physics.numerics.compiled import KERNELS
from metasweep.workflows.precompile import warm_up

for model in models().values():
    warm_up(model)
print(len(KERNELS), *(name for name, kernel in KERNELS.items() if not kernel.for_python.signatures))
"""


def python(script):
    return subprocess.run([sys.executable, "-P", "-c", script], capture_output=True, text=True, check=True)


@pytest.mark.slow
def test_a_compiled_model_starts_without_compiling(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("METASWEEP_CACHE_DIR", str(tmp_path))
    assert main(["compile", "wires.plasma", "scatterer"]) == 0
    shown = capsys.readouterr()
    assert "wires: compiled 1 kernel" in shown.err and "scatterers: nothing to compile" in shown.err
    assert str(tmp_path) in shown.out
    assert "compiling" not in python(EVALUATE).stderr


@pytest.mark.slow
def test_the_records_reach_every_kernel():
    count, *unreached = python(UNREACHED).stdout.split()
    assert int(count) > 20
    assert unreached == [], "add what calls them to a record's warm_up"


def test_mistakes_are_named(tmp_path, monkeypatch, capsys):
    assert main(["compile", "wires.plasm"]) == 2
    assert "Did you mean 'wires.plasma'" in capsys.readouterr().err
    (tmp_path / "file").touch()
    monkeypatch.setenv("METASWEEP_CACHE_DIR", str(tmp_path / "file/cache"))
    assert main(["compile"]) == 2
    assert "Set METASWEEP_CACHE_DIR" in capsys.readouterr().err


def test_a_process_that_fails_is_reported(tmp_path, monkeypatch, capsys):
    (tmp_path / "numba.py").write_text("raise ImportError('no compiler here')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    assert main(["compile", "pins"]) == 1
    assert "no compiler here" in capsys.readouterr().err
