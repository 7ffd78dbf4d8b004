import os

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")
os.environ.setdefault("MPLBACKEND", "Agg")


@pytest.fixture
def log(tmp_path, monkeypatch):
    """The file in which the toy models note each point that they are called for."""
    monkeypatch.setenv("TOY_LOG", str(tmp_path / "calls.log"))
    return tmp_path / "calls.log"
