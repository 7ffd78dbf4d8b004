import pytest
from solvers import Solvers


@pytest.fixture
def solvers(tmp_path, monkeypatch):
    monkeypatch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)  # or every process compiles every library
    made = Solvers(tmp_path)
    yield made
    if made.process is not None:
        made.process.kill()
    made.finish()
