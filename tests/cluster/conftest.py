import contextlib
import os

import pytest
import queues
from cluster_kit import AWKWARD, Sweep

# dask finds its address by a connection toward a public one unless it is told better. In every Python
# process that these tests start, such a connection is stopped before it is made, and noted.
FENCE = """
import socket, sys

def fence(event, arguments):
    if event == "socket.connect" and isinstance(arguments[1], tuple):
        own = ("10.77.0.",) * (socket.gethostname() in ("head", "n1", "n2"))  # the tests' own hosts
        if not str(arguments[1][0]).startswith(("127.", "::1", "localhost", *own)):
            with open({notes!r}, "a") as notes:
                print(arguments[1], file=notes)
            raise SystemExit(f"a connection beyond loopback: {{arguments[1]}}")

sys.addaudithook(fence)
"""


@pytest.fixture(autouse=True, scope="module")
def surroundings(tmp_path_factory):
    """Nothing goes beyond loopback or the tests' own hosts, and nothing is left in the user's home."""
    folder = tmp_path_factory.mktemp("surroundings")
    (folder / "sitecustomize.py").write_text(FENCE.format(notes=str(folder / "strays")))
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", str(folder), prepend=os.pathsep)
        patch.setenv("XDG_STATE_HOME", str(folder / "state"))
        patch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)  # or every worker compiles every library
        patch.setenv("DASK_CONFIG", str(folder))
        patch.setattr("dask.config.PATH", str(folder))
        yield
    assert not (folder / "strays").exists(), (folder / "strays").read_text()


@pytest.fixture
def sweep(tmp_path, monkeypatch):
    """A sweep in a folder whose name would break an unquoted script. It is the working folder too."""
    made = Sweep(tmp_path / AWKWARD)
    monkeypatch.chdir(made.folder)
    yield made
    made.close()


@pytest.fixture(scope="module")
def _slurm():
    with contextlib.ExitStack() as stack:
        yield queues.Slurm(queues.ThisMachine(stack))


@pytest.fixture
def slurm(_slurm):
    """A real Slurm of one node on loopback, with an empty queue."""
    yield _slurm
    _slurm.empty()
    _slurm.set_partition("UP")


@pytest.fixture(scope="module")
def _started():
    """Each queue on two nodes is started once for a module, unless a test spoils it."""
    stacks, started = {"slurm": contextlib.ExitStack(), "sge": contextlib.ExitStack()}, {}

    def get(system):
        if system not in started or started[system].spoilt:
            stacks[system].close()
            kind = {"slurm": queues.Slurm, "sge": queues.GridEngine}[system]
            started[system] = kind(queues.Hosts(stacks[system]))
        return started[system]

    with stacks["slurm"], stacks["sge"]:
        yield get


@pytest.fixture(params=["slurm", "sge"])
def site(request, _started, sweep):
    """A real queue with a head and two nodes. The sweep's commands run on the head."""
    queue = _started(request.param)
    sweep.prefix = queue.hosts.prefix("head")
    yield queue
    sweep.close()
    if not queue.spoilt:
        queue.empty()
