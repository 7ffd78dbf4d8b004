import contextlib
import os
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

import psutil
import pytest
from cluster_kit import AWKWARD, Sweep, is_loopback, listening, until

# dask finds its address by a connection toward a public one unless it is told better. In every Python
# process that these tests start, such a connection is stopped before it is made, and noted.
FENCE = """
import sys

def fence(event, arguments):
    if event == "socket.connect" and isinstance(arguments[1], tuple):
        if not str(arguments[1][0]).startswith(("127.", "::1", "localhost")):
            with open({notes!r}, "a") as notes:
                print(arguments[1], file=notes)
            raise SystemExit(f"a connection beyond loopback: {{arguments[1]}}")

sys.addaudithook(fence)
"""

SLURM_CONF = """
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket={home}/munge.socket
StateSaveLocation={home}/state
SlurmdSpoolDir={home}/spool
SlurmctldPidFile={home}/slurmctld.pid
SlurmdPidFile={home}/slurmd.pid
MailProg=/bin/true
MpiDefault=none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1,sched_min_interval=0
SlurmdParameters=config_overrides
ReturnToService=2
MessageTimeout=60
NodeName=node NodeHostname={host} NodeAddr=127.0.0.1 CPUs=8 RealMemory=16000
PartitionName=main Nodes=node Default=YES State=UP
"""


@pytest.fixture(autouse=True, scope="module")
def surroundings(tmp_path_factory):
    """Nothing goes beyond loopback, and nothing is left in the user's home."""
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


class Slurm:
    def __init__(self, daemons):
        self.daemons = daemons

    def __call__(self, *command):
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout

    def jobs(self, *states):
        """The numbers of the unfinished jobs, or of those in the given states."""
        choice = [f"--states={','.join(states)}"] if states else []
        return sorted(map(int, self("squeue", "--noheader", "--format=%i", *choice).split()))

    def set_partition(self, state):
        self("scontrol", "update", "PartitionName=main", f"State={state}")

    def empty(self):
        self("scancel", "--me")
        until(lambda: not self.jobs(), "the queue to empty")


def _lack():
    if missing := [name for name in ("slurmctld", "slurmd", "sbatch", "munged") if not shutil.which(name)]:
        return f"{', '.join(missing)} not found; .ci/install-slurm installs them on Debian"
    if os.geteuid() != 0:
        return "slurmd needs root"
    if not is_loopback(socket.gethostbyname(socket.gethostname())):
        return "Slurm listens on the address of the host's name, which is not on loopback here"
    return None


def _free_ports(count):
    with contextlib.ExitStack() as stack:
        servers = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [server.getsockname()[1] for server in servers]


@pytest.fixture(scope="module")
def _slurm():
    if lack := _lack():
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"no Slurm: {lack}")
    with contextlib.ExitStack() as stack:
        home = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="slurm-")))  # short, for a socket
        host = socket.gethostname().partition(".")[0]
        (home / "slurm.conf").write_text(SLURM_CONF.format(home=home, host=host, ports=_free_ports(2)))
        stack.enter_context(pytest.MonkeyPatch.context()).setenv("SLURM_CONF", str(home / "slurm.conf"))
        log, daemons = stack.enter_context((home / "daemons.log").open("w")), []

        def start(*command):
            daemons.append(subprocess.Popen(command, stdout=log, stderr=log, cwd=home))
            stack.callback(daemons[-1].wait)
            stack.callback(daemons[-1].kill)

        def wait_for(condition, what):
            def check():
                assert all(daemon.poll() is None for daemon in daemons), (home / "daemons.log").read_text()
                return condition()

            until(check, what)

        subprocess.run(["mungekey", "--create", f"--keyfile={home}/munge.key"], check=True)
        files = [f"--{name}-file={home}/munge.{name}" for name in ("key", "pid", "seed")]
        home.chmod(0o755)  # munged wants its socket within everyone's reach
        start("munged", "--foreground", f"--socket={home}/munge.socket", *files)
        wait_for((home / "munge.socket").exists, "munged")
        start("slurmctld", "-D", "-c")
        wait_for(lambda: listening(psutil.Process(daemons[-1].pid)), "slurmctld")
        start("slurmd", "-D", "-N", "node")
        slurm = Slurm(daemons)
        wait_for(lambda: slurm("sinfo", "--noheader", "--format=%T").strip() == "idle", "the node")
        yield slurm


@pytest.fixture
def slurm(_slurm):
    """A real Slurm of one node on loopback, with an empty queue."""
    yield _slurm
    _slurm.empty()
    _slurm.set_partition("UP")
