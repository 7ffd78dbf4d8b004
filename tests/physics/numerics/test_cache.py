"""A stale, damaged or unwritable cache gives neither old results nor a crash."""

import importlib
import logging
import sys

import pytest

from metasweep.physics.numerics import cache

HEAD = "from metasweep.physics.numerics.compiled import jit, kernel\n"


@pytest.fixture
def call(tmp_path, monkeypatch, caplog):
    """Loads a small package of kernels afresh, and gives its result and how many kernels were compiled."""
    package = tmp_path / "kernels"
    package.mkdir()
    (package / "__init__.py").write_text("")
    (package / "constants.py").write_text("GAIN = 2.0\n")
    (package / "inner.py").write_text(
        f"{HEAD}from .constants import GAIN\n@jit\ndef inner(x): return GAIN * x\n"
    )
    (package / "outer.py").write_text(
        f"{HEAD}from . import inner\n@kernel\ndef outer(x): return inner.inner(x) + 1\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("METASWEEP_CACHE_DIR", str(tmp_path / "cache"))
    caplog.set_level(logging.DEBUG, "metasweep.compile")

    def call():
        cache._read.cache_clear()
        cache._source_stamp.cache_clear()
        caplog.clear()
        try:
            return importlib.import_module("kernels.outer").outer(10.0), caplog.text.count(
                "compiling kernels."
            )
        finally:
            for name in [name for name in sys.modules if name.partition(".")[0] == "kernels"]:
                del sys.modules[name]

    return call


def test_a_change_in_an_imported_file_is_noticed(call, tmp_path):
    assert [call(), call()] == [(21.0, 1), (21.0, 0)]
    (tmp_path / "kernels/constants.py").write_text("GAIN = 3.0\n")
    assert [call(), call()] == [(31.0, 1), (31.0, 0)]


@pytest.mark.parametrize(
    "damage", [lambda b: b"", lambda b: b[:-99], lambda b: b[:999] + bytes([b[999] ^ 1]) + b[1000:]]
)
def test_a_damaged_cache_is_replaced(call, tmp_path, damage):
    call()
    for path in (tmp_path / "cache").iterdir():
        path.write_bytes(damage(path.read_bytes()))
    assert [call(), call()] == [(21.0, 1), (21.0, 0)]


def test_a_cache_that_cannot_be_written(call, tmp_path):
    (tmp_path / "cache").write_text("a file in the folder's place stops even root")
    assert [call(), call()] == [(21.0, 1), (21.0, 1)]
