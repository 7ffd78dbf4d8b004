"""Real batch queues for tests: Slurm on this machine's loopback, and Slurm or Grid Engine on two nodes.

The nodes are namespaces that share the file system, and have their own network, name and mounts. Their bridge
lives in a namespace too, so nothing has a route out, and the machine's own network is untouched.
"""

import contextlib
import os
import re
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path
from xml.etree import ElementTree

import psutil
import pytest
from cluster_kit import is_loopback, until, write_profile

#: Of each node: room for a driver and one worker job of two cores, so that two such jobs lie apart.
CORES = 3
ADDRESSES = {"head": "10.77.0.1", "n1": "10.77.0.2", "n2": "10.77.0.3"}

SLURM_CONF = """
ClusterName=test
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket={home}/munge.socket
StateSaveLocation={home}/state
SlurmdSpoolDir={home}/spool-%n
SlurmctldPidFile={home}/slurmctld.pid
SlurmdPidFile={home}/slurmd-%n.pid
MailProg=/bin/true
MpiDefault=none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1,sched_min_interval=0
SlurmdParameters=config_overrides
ReturnToService=2
PartitionName=main Nodes=ALL Default=YES State=UP
PartitionName=other Nodes=ALL State=DOWN
"""
ONE_NODE = """
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
MessageTimeout=60
NodeName=node NodeHostname={host} NodeAddr=127.0.0.1 CPUs=8 RealMemory=16000
"""
TWO_NODES = f"""
SlurmctldHost=head({ADDRESSES["head"]})
NodeName=n1 NodeAddr={ADDRESSES["n1"]} CPUs={CORES} RealMemory=16000
NodeName=n2 NodeAddr={ADDRESSES["n2"]} CPUs={CORES} RealMemory=16000
"""


def need(*programs, lack=None):
    """Skip for a user, and fail in CI."""
    if missing := [name for name in programs if not shutil.which(name)]:
        lack = f"{', '.join(missing)} not found; .ci/install-queues installs them on Debian"
    elif os.geteuid() != 0:
        lack = "its daemons need root"
    if lack:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"no queue to test on: {lack}")


class ThisMachine:
    """Where commands and daemons run. The stack ends the daemons."""

    def __init__(self, stack):
        self.stack, self.daemons = stack, []
        self.home = Path(
            stack.enter_context(tempfile.TemporaryDirectory(prefix="queue-"))
        )  # short, for a socket
        self.home.chmod(0o755)  # munged wants its socket within everyone's reach
        self.log = stack.enter_context((self.home / "daemons.log").open("w"))
        self.setenv = stack.enter_context(pytest.MonkeyPatch.context()).setenv

    def prefix(self, host):
        return []

    def run(self, host, *command, check=True):
        done = subprocess.run([*self.prefix(host), *map(str, command)], capture_output=True, text=True)
        assert not (check and done.returncode), f"{command}: {done.stdout}{done.stderr}"
        return done.stdout

    def start(self, host, *command):
        prefix = self.prefix(host) if host else []
        daemon = subprocess.Popen([*prefix, *command], stdout=self.log, stderr=self.log)
        self.stack.callback(daemon.wait)
        self.stack.callback(daemon.kill)
        self.daemons.append(daemon)
        return daemon

    def stop(self, daemon):
        self.daemons.remove(daemon)
        daemon.terminate()
        daemon.wait()

    def wait_for(self, condition, what):
        def check():
            assert all(item.poll() is None for item in self.daemons), (self.home / "daemons.log").read_text()
            return condition()

        until(check, what)


class Hosts(ThisMachine):
    """The hosts head, n1 and n2 on one bridge."""

    def __init__(self, stack):
        need("unshare", "nsenter", "ip")
        allowed = subprocess.run(["unshare", "--net", "--uts", "--mount", "true"], capture_output=True)
        need(lack=allowed.returncode and "namespaces cannot be made here")
        super().__init__(stack)
        self.pids = {
            host: self.start(None, "unshare", "--net", "--uts", "--mount", "sleep", "3600").pid
            for host in ("hub", *ADDRESSES)
        }
        self.wait_for(
            lambda: all(psutil.Process(pid).name() == "sleep" for pid in self.pids.values()), "hosts"
        )
        self.networks = {_network(pid) for pid in self.pids.values()}
        assert len(self.networks - {None, _network(os.getpid())}) == 4
        stack.callback(self._end_jobs)
        self.run("hub", "sh", "-ec", "ip link add br0 type bridge; ip link set br0 up")
        (self.home / "nsswitch.conf").write_text("passwd: files\ngroup: files\nhosts: files\n")
        for host, address in ADDRESSES.items():
            self.name_hosts(host)
            link = f"ip link add v{host} type veth peer name eth0 netns {self.pids[host]}"
            self.run("hub", "sh", "-ec", f"{link}; ip link set v{host} master br0 up")
            steps = [f"hostname {host}", "ip link set lo up", f"ip addr add {address}/24 dev eth0"]
            steps += ["ip link set eth0 up", f"mount --bind {self.home}/hosts-{host} /etc/hosts"]
            steps += [f"mount --bind {self.home}/nsswitch.conf /etc/nsswitch.conf"]
            self.run(host, "sh", "-ec", "; ".join(steps))

    def prefix(self, host):
        return ["nsenter", f"--target={self.pids[host]}", "--net", "--uts", "--mount", f"--wdns={Path.cwd()}"]

    def name_hosts(self, host, **others):
        """Write a host's /etc/hosts."""
        names = {"localhost": "127.0.0.1", **ADDRESSES, **others}
        (self.home / f"hosts-{host}").write_text("".join(f"{at} {name}\n" for name, at in names.items()))

    def host_of(self, pid):
        return next(host for host, own in self.pids.items() if _network(own) == _network(pid))

    def cut_off(self, host):
        self.run("hub", "ip", "link", "set", f"v{host}", "down")

    def _end_jobs(self):
        """End what the daemons have started on these hosts."""
        for pid in psutil.pids():
            if _network(pid) in self.networks:
                with contextlib.suppress(psutil.NoSuchProcess):
                    psutil.Process(pid).kill()


def _network(pid):
    with contextlib.suppress(OSError):
        return Path(f"/proc/{pid}/ns/net").readlink()


class Queue:
    """A test sets ``spoilt`` if the queue will not be fit for the next."""

    spoilt = False

    def __call__(self, *command, check=True):
        return self.hosts.run("head", *command, check=check)

    def profile(self, folder, /, **keys):
        """For two nodes, which are found as a user's would be."""
        return write_profile(folder, **{"system": f'"{self.system}"', "interface": None, **keys})

    def empty(self):
        def is_empty():
            if jobs := self.jobs():
                self(self.cancel, *jobs, check=False)
            return not jobs

        until(is_empty, "the queue to empty")


class Slurm(Queue):
    system, cancel = "slurm", "scancel"

    def __init__(self, hosts):
        need("slurmctld", "slurmd", "sbatch", "munged", "ss")
        self.hosts, home = hosts, hosts.home
        layout, nodes = (TWO_NODES, ("n1", "n2")) if isinstance(hosts, Hosts) else (_one_node(), ("node",))
        (home / "slurm.conf").write_text(layout + SLURM_CONF.format(home=home))
        hosts.setenv("SLURM_CONF", str(home / "slurm.conf"))
        self("mungekey", "--create", f"--keyfile={home}/munge.key")
        files = [f"--{name}-file={home}/munge.{name}" for name in ("key", "pid", "seed")]
        hosts.start("head", "munged", "--foreground", f"--socket={home}/munge.socket", *files)
        hosts.wait_for((home / "munge.socket").exists, "munged")
        self.start_controller("-c")
        for node in nodes:
            hosts.start(node, "slurmd", "-D", "-N", node)
        states = ("sinfo", "--noheader", "--partition=main", "--format=%T")
        hosts.wait_for(lambda: self(*states).strip() == "idle", "the nodes")

    def start_controller(self, *options):
        self.controller = self.hosts.start("head", "slurmctld", "-D", *options)
        self.hosts.wait_for(lambda: f"pid={self.controller.pid}," in self("ss", "-Hltnp"), "slurmctld")

    def jobs(self, *states):
        """The numbers of the unfinished jobs, or of those in the given states."""
        choice = [f"--states={','.join(states)}"] if states else []
        clean = ["env", *(f"--unset={name}" for name in os.environ if name.startswith("SQUEUE_"))]
        return sorted(map(int, self(*clean, "squeue", "--noheader", "--format=%i", *choice).split()))

    def set_partition(self, state):
        self("scontrol", "update", "PartitionName=main", f"State={state}")


def _one_node():
    host = socket.gethostname()
    elsewhere = not is_loopback(socket.gethostbyname(host))
    need(lack=elsewhere and "Slurm listens on the address of the host's name, which is not on loopback here")
    with contextlib.ExitStack() as stack:
        servers = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(2)]
        ports = [server.getsockname()[1] for server in servers]
    return ONE_NODE.format(host=host.partition(".")[0], ports=ports)


def _with(text, **settings):
    """One of Grid Engine's files, with some settings changed."""
    for key, value in settings.items():
        text, count = re.subn(rf"(?m)^{key}\s.*$", f"{key} {value}", text)
        assert count == 1, key
    return text


class GridEngine(Queue):
    system, cancel = "sge", "qdel"
    SHARE, TOOLS = Path("/usr/share/gridengine"), Path("/usr/lib/gridengine")

    def __init__(self, hosts):
        need("sge_qmaster", "sge_execd", "qsub")
        self.hosts, self.root = hosts, hosts.home / "ge"
        hosts.setenv("SGE_ROOT", str(self.root))
        hosts.setenv("SGE_CELL", "default")
        self._make_cell()
        hosts.start("head", "env", "SGE_ND=1", "sge_qmaster")  # SGE_ND keeps it in the foreground
        hosts.wait_for(lambda: "root" in self("qconf", "-sm", check=False), "sge_qmaster")
        self("qconf", "-as", ",".join(ADDRESSES))
        self("qconf", "-ah", "n1,n2")
        for node in ("n1", "n2"):
            hosts.start(node, "env", "SGE_ND=1", "sge_execd")
        parallel = {"pe_name": "smp", "slots": 99, "allocation_rule": "$pe_slots", "urgency_slots": "min"}
        parallel |= {"control_slaves": "FALSE", "job_is_first_task": "TRUE", "accounting_summary": "FALSE"}
        unset = ("user_lists", "xuser_lists", "start_proc_args", "stop_proc_args", "qsort_args")
        self._load("-Ap", "".join(f"{k} {v}\n" for k, v in (parallel | dict.fromkeys(unset, "NONE")).items()))
        queue = {"qname": "all.q", "hostlist": "n1 n2", "slots": CORES, "pe_list": "smp"}
        self._load("-Aq", _with(self("qconf", "-sq"), **queue, load_thresholds="NONE"))
        self._load("-Msconf", _with(self("qconf", "-ssconf"), schedule_interval="0:0:1", flush_submit_sec=1))
        hosts.wait_for(lambda: self("qstat", "-F", "mem_free").count("mem_free=") == 2, "the nodes")

    def _make_cell(self):
        spool, common = self.root / "spool", self.root / "default/common"
        for folder in (common, spool / "spooldb", spool / "qmaster/job_scripts", spool / "execd"):
            folder.mkdir(parents=True)
        (self.root / "util").symlink_to(self.SHARE / "util")

        def default(name):
            return (self.SHARE / f"default-{name}").read_text().replace("/var/spool/gridengine", str(spool))

        (common / "bootstrap").write_text(_with(default("bootstrap"), admin_user="none"))
        (common / "act_qmaster").write_text("head\n")
        settings = {"mailer": "/bin/true", "administrator_mail": "none", "load_report_time": "00:00:02"}
        (self.root / "global").write_text(_with(default("configuration"), min_uid=0, min_gid=0, **settings))
        self(self.TOOLS / "spoolinit", "berkeleydb", "libspoolb", spool / "spooldb", "init")
        resources = self.SHARE / "util/resources"
        parts = {"configuration": self.root / "global", "complexes": resources / "centry"}
        for part, source in (parts | {"usersets": resources / "usersets", "managers": "root"}).items():
            self(self.TOOLS / "spooldefaults", part, source)

    def _load(self, option, text):
        (self.root / "settings").write_text(text)
        self("qconf", option, self.root / "settings")

    def jobs(self):
        listing = ElementTree.fromstring(self("qstat", "-xml"))
        return sorted(int(number.text) for number in listing.iter("JB_job_number"))
