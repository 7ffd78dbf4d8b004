"""Each queue's commands, against stand-ins that replay their formats."""

import json
import os
import subprocess
import sys
from types import SimpleNamespace

import pytest

from metasweep.cluster.batch import job_records, scaler
from metasweep.cluster.batch.commands import Entry
from metasweep.cluster.batch.job_records import job_name
from metasweep.cluster.batch.profile import SYSTEMS
from metasweep.cluster.batch.queues import QUEUES
from metasweep.cluster.executor import ClusterError
from metasweep.sweeps.run.choose_executor import load_site

STORE = "/a/store"
NAME = job_name(STORE, "worker")
SGE_JOB = "<job_list><JB_job_number>{}</JB_job_number><JB_name>{}</JB_name><state>{}</state></job_list>"
SGE_JOBS = [(11, NAME, "r"), (12, NAME, "Eqw"), (13, "another", "r")]
PBS_JOBS = (
    f"Job Id: 11.head\n    Job_Name = {NAME}\n    job_state = R\n\nJob Id: 13.head\n    job_state = C\n\n"
    f"Job Id: 12.head\n    Job_Name = {NAME}\n    job_state = Q\n"
    "    comment = Not Running: Insuffi\n\tcient ncpus\n"
)
LSF_JOBS = f"11|RUN|-|{NAME}\n12|PEND|No slots;|{NAME}\n13|EXIT|-|{NAME}\n14|RUN|-|another"
CONDOR_JOBS = f"11\t2\t{NAME}\t0\tundefined\n\t12\t5\t{NAME}\t1\tby user\n14\t2\tanother\t0\tundefined"
# What each command answers; the trial of a profile; the number of the new job; why the second job waits.
STAND_INS = {
    "pbs": (
        {"qsub": "11.head", "qselect": "11.head\n12.head\n13.head", "qstat": PBS_JOBS, "qdel": ""},
        ["qsub -h STEM.sh", "qdel 11.head"],
        {"11.head": Entry("running"), "12.head": Entry("queued", "Not Running: Insufficient ncpus")},
    ),
    "sge": (
        {"qsub": "11", "qstat": f"<a>{''.join(SGE_JOB.format(*job) for job in SGE_JOBS)}</a>", "qdel": ""},
        ["qsub -terse -h STEM.sh", "qdel 11"],
        {"11": Entry("running"), "12": Entry("broken")},
    ),
    "lsf": (
        {"bsub": "Job <11> is submitted", "bjobs": LSF_JOBS, "bkill": ""},
        ["bsub -H #!/usr/bin/env bash", "bkill 11"],
        {"11": Entry("running"), "12": Entry("queued", "No slots")},
    ),
    "htcondor": (
        {"condor_submit": "11.0 - 11.0", "condor_q": CONDOR_JOBS, "condor_rm": ""},
        ["condor_submit -terse hold=True STEM.sub", "condor_rm 11"],
        {"11": Entry("running"), "12": Entry("queued", "held: by user")},
    ),
}


def site_of(system, folder, **keys):
    profile = {"system": system, "cores": 2, "memory": "4 GB", "walltime": "2 h", "folder": str(folder)}
    site = load_site(profile | keys, STORE)
    site.prepare()
    return site


def stand_in(folder, monkeypatch, answers):
    """Commands that note their arguments and the first line of their input, and give a set answer."""
    monkeypatch.setenv("PATH", str(folder), prepend=os.pathsep)
    for command, answer in answers.items():
        (folder / f"{command}.answer").write_text(answer + "\n")
        note = f'echo {command} "$@" $(head -n 1) >>"{folder}/calls"; env >"$0.env"'
        (folder / command).write_text(f'#!/bin/sh\n{note}\ncat "$0.answer"\n')
        (folder / command).chmod(0o700)


@pytest.mark.parametrize("system", STAND_INS)
def test_the_commands_of_the_other_queues(system, tmp_path, monkeypatch):
    answers, trial, entries = STAND_INS[system]
    stand_in(tmp_path, monkeypatch, answers)
    site = site_of(system, tmp_path)
    queue, job = QUEUES[system], site.worker_job()
    queue.check(job)
    assert (tmp_path / "calls").read_text().replace(job.stem, "STEM").splitlines() == trial
    named = {number: entry._replace(name=NAME) for number, entry in entries.items()}
    assert site.records.entries("worker") == named

    (tmp_path / queue.submit_command[0]).write_text("#!/bin/sh\necho Unknown queue >&2\nexit 1\n")
    with pytest.raises(
        ClusterError, match=r"does not take the profile's worker job: `\w+` said: Unknown queue"
    ):
        queue.check(job)


def test_a_job_on_another_slurm_cluster_is_followed_and_cancelled_there(tmp_path, monkeypatch):
    listing = "CLUSTER: far\n" + "\x1f".join(["7", "PENDING", "Priority", "my | name", "/elsewhere"])
    stand_in(tmp_path, monkeypatch, {"sbatch": "7;far", "squeue": listing, "scancel": ""})
    site = site_of("slurm", tmp_path, directives=["--clusters=far", '-J "my | name"'])
    number = site.records.submit(site.worker_job())
    assert str(site.records.entries("worker")[number]) == "queued (Priority)"
    site.records.cancel([number])
    _, listed, cancelled = (tmp_path / "calls").read_text().splitlines()
    assert (listed.endswith("--clusters=far"), cancelled) == (True, "scancel --clusters=far 7")


def test_a_number_that_the_queue_has_given_out_again_is_not_taken_for_ours(tmp_path, monkeypatch):
    stand_in(tmp_path, monkeypatch, {"qsub": "11", "qstat": ""})
    site = site_of("sge", tmp_path, directives=["-N mysweep"])
    site.records.submit(site.worker_job())
    for name, expected in (("mysweep", ["11"]), ("sweep", []), ("thesis", [])):
        jobs = SGE_JOB.format(11, name, "r") + SGE_JOB.format(12, "mysweep", "r")
        (tmp_path / "qstat.answer").write_text(f"<a>{jobs}</a>")
        assert list(site.records.entries("worker")) == expected


def test_an_sbatch_variable_counts_only_where_the_profile_is_silent(tmp_path, monkeypatch):
    stand_in(tmp_path, monkeypatch, {"sbatch": "7"})
    decided = {"PARTITION", "TIMELIMIT", "JOB_NAME", "MEM_PER_CPU", "QOS", "ARRAY_INX", "WAIT"}
    open_ = {"ACCOUNT", "RESERVATION", "CONSTRAINT"}
    for name in decided | open_:
        monkeypatch.setenv(f"SBATCH_{name}", "x")
    QUEUES["slurm"].submit(site_of("slurm", tmp_path, queue="long", directives=["--qos=a"]).worker_job())
    passed = (tmp_path / "sbatch.env").read_text()
    assert {name for name in decided | open_ if f"SBATCH_{name}=" in passed} == open_


def slurm_job(state, reason):
    return {"squeue": "\x1f".join(["11", state, reason, NAME, "/a/script"])}


def pbs_job(*facts):
    lines = "".join(f"    {fact}\n" for fact in (f"Job_Name = {NAME}", *facts))
    return {"qselect": "", "qstat": f"Job Id: 11\n{lines}"}


def sge_job(state):
    return {"qstat": f"<a>{SGE_JOB.format(11, NAME, state)}</a>"}


def lsf_job(state, reason="-"):
    return {"bjobs": f"11|{state}|{reason}|{NAME}"}


def condor_job(status, code="undefined", reason="undefined"):
    return {"condor_q": f"11\t{status}\t{NAME}\t{code}\t{reason}"}


SUBMITTED = {
    "slurm": {"sbatch": "11", "scancel": ""},
    "pbs": {"qsub": "11", "qdel": ""},
    "sge": {"qsub": "11", "qdel": ""},
    "lsf": {"bsub": "Job <11> is submitted to default queue <normal>.", "bkill": ""},
    "htcondor": {"condor_submit": "11.0 - 11.0", "condor_rm": ""},
}
# Slurm 22.05: squeue(1), "Job reason codes" and "Job state codes".
# OpenPBS: the states in doc/man1/qstat.1B, and the holds in doc/man1/qselect.1B.
# Grid Engine 8.1.9: qstat(1).
# LSF 10.1: "LSF terms and concepts", https://www.ibm.com/docs/vi/SSWRJV_10.1.0/lsf_admin/terms.html
# HTCondor: docs/codes-other-values/hold-table.rst in its source.
FAILED_TO_RUN = "comment = job held, too many failed attempts to run"
NEVER_TO_RUN = [
    ("slurm", slurm_job("PENDING", "launch failed requeued held")),
    ("slurm", slurm_job("PENDING", "DependencyNeverSatisfied")),
    ("slurm", slurm_job("SPECIAL_EXIT", "None")),
    ("pbs", pbs_job("job_state = H", "Hold_Types = s", FAILED_TO_RUN)),
    ("pbs", pbs_job("job_state = H", "Hold_Types = p")),
    ("sge", sge_job("Eqw")),
    ("lsf", lsf_job("UNKWN")),
    ("htcondor", condor_job(5, 34, "Job has gone over its memory limit")),
    ("htcondor", condor_job(5, 14, "Cannot access initial working directory")),
]
STILL_TO_RUN = [
    ("slurm", slurm_job("PENDING", "JobHeldUser"), "queued (JobHeldUser)"),
    ("slurm", slurm_job("PENDING", "JobHeldAdmin"), "queued (JobHeldAdmin)"),
    ("slurm", slurm_job("SUSPENDED", "None"), "queued (suspended)"),
    ("pbs", pbs_job("job_state = H", "Hold_Types = u"), "queued (held)"),
    ("pbs", pbs_job("job_state = H", "Hold_Types = s", "depend = afterok:7"), "queued (held)"),
    ("pbs", pbs_job("job_state = S"), "queued (suspended)"),
    ("sge", sge_job("hqw"), "queued (held)"),
    ("sge", sge_job("S"), "queued (suspended)"),
    ("lsf", lsf_job("PSUSP"), "queued (held)"),
    ("lsf", lsf_job("SSUSP"), "queued (suspended)"),
    ("htcondor", condor_job(5, 1, "via condor_hold"), "queued (held: via condor_hold)"),
    ("htcondor", condor_job(5, 15, "submitted on hold"), "queued (held: submitted on hold)"),
    ("htcondor", condor_job(7), "queued (suspended)"),
]


class Driver:
    """A driver's care of its one worker job, against stand-ins, on a clock that the test turns."""

    def __init__(self, system, folder, monkeypatch):
        self.folder, self.monkeypatch, self.now = folder, monkeypatch, 1.0
        clock = SimpleNamespace(monotonic=lambda: self.now, sleep=self.sleep)
        for module in (scaler, job_records):
            monkeypatch.setattr(module, "time", clock)
        self.queue, self.executor = QUEUES[system], scaler.BatchExecutor(site_of(system, folder))
        self.answer(SUBMITTED[system])

    def sleep(self, seconds):
        self.now += seconds

    def answer(self, answers):
        stand_in(self.folder, self.monkeypatch, answers)

    def look(self, answers=None):
        """Half a minute later, read the queue and act on it."""
        if answers:
            self.answer(answers)
        self.sleep(30)
        self.executor._read_queue()
        self.executor._adjust()

    def go_on(self, minutes):
        for _ in range(2 * minutes):
            self.look()

    def count(self, command):
        return [line.split()[0] for line in (self.folder / "calls").read_text().splitlines()].count(command)

    def news(self):
        return "\n".join(self.executor.news.get() for _ in range(self.executor.news.qsize()))


NO_JOBS = {"squeue": "", "qselect": "", "qstat": "<a/>", "bjobs": "", "condor_q": ""}


@pytest.mark.parametrize("had_joined", [False, True])
@pytest.mark.parametrize(("system", "listing"), NEVER_TO_RUN)
def test_a_job_that_will_never_run_again_is_replaced(system, listing, had_joined, tmp_path, monkeypatch):
    driver = Driver(system, tmp_path, monkeypatch)
    driver.look(NO_JOBS)
    if had_joined:
        driver.executor.worker_names.joined.add(driver.executor._jobs["11"].stem)
    driver.answer(listing)
    driver.go_on(minutes=1)
    assert driver.count(driver.queue.cancel_command) >= 1
    assert "11" in driver.news()
    driver.look(NO_JOBS)
    assert driver.count(driver.queue.submit_command[0]) == 2


@pytest.mark.parametrize(("system", "listing", "shown"), STILL_TO_RUN)
def test_a_job_that_is_held_on_purpose_keeps_its_place(system, listing, shown, tmp_path, monkeypatch):
    driver = Driver(system, tmp_path, monkeypatch)
    driver.look(NO_JOBS)
    driver.answer(listing)
    driver.go_on(minutes=2)
    assert (driver.count(driver.queue.submit_command[0]), driver.count(driver.queue.cancel_command)) == (1, 0)
    assert driver.executor.why_no_workers() == f"1 job(s) {shown}"


def test_a_killed_job_on_a_lost_lsf_node_is_replaced_and_not_waited_for(tmp_path, monkeypatch):
    driver = Driver("lsf", tmp_path, monkeypatch)
    driver.look(NO_JOBS)
    driver.answer(lsf_job("ZOMBI") | {"bsub": "Job <12> is submitted"})
    driver.go_on(minutes=2)
    assert driver.count("bsub") == 2
    before = driver.now
    assert driver.executor.records.clear("worker", wait=True) == set()
    assert driver.now == before


def test_a_pbs_job_on_another_server_is_followed_and_cancelled(tmp_path, monkeypatch):
    """OpenPBS, doc/man1/qselect.1B: without -q, it lists the default server's jobs alone."""
    stand_in(tmp_path, monkeypatch, {"qsub": "7.far", "qselect": "", "qdel": ""})
    record = f"Job Id: 7.far\n    Job_Name = {NAME}\n    job_state = Q"
    (tmp_path / "qstat").write_text(
        f"""#!/bin/sh
        if [ -e "$0.down" ]; then
            echo "qstat: cannot connect to server far (errno=15010)" >&2
        elif [ "$2" = 7.far ] && ! grep -q "qdel 7.far" "{tmp_path}/calls"; then
            echo '{record}'; exit 0
        fi
        echo "qstat: Unknown Job Id 6.head" >&2; exit 153"""
    )
    (tmp_path / "qstat").chmod(0o700)
    site = site_of("pbs", tmp_path, queue="long@far")
    site.records.submit(site.worker_job())
    assert site.records.entries("worker") == {"7.far": Entry("queued", name=NAME)}
    (tmp_path / "qstat.down").touch()
    with pytest.raises(ClusterError, match="cannot connect"):  # which is no sign that the job has ended
        site.records.entries("worker")
    (tmp_path / "qstat.down").unlink()
    assert site.records.clear("worker", wait=True) == {"7.far"}


def test_a_queue_is_waited_for_only_if_it_has_ever_answered(tmp_path, monkeypatch):
    silent = '#!/bin/sh\necho "Error: Can\'t find address for schedd" >&2\nexit 1\n'
    driver = Driver("htcondor", tmp_path, monkeypatch)
    driver.look(NO_JOBS)
    (tmp_path / "condor_q").write_text(silent)
    driver.go_on(minutes=10)
    assert "the queue does not answer" in driver.executor.why_no_workers()

    driver = Driver("htcondor", tmp_path, monkeypatch)
    with pytest.raises(ClusterError, match=r"never answered on .*address for schedd.*login node"):
        driver.go_on(minutes=10)


def run_on_a_node(system, folder, variables, **keys):
    """Submit a job, and run its script with a node's own variables. Returns those of its program."""
    python = folder / "python"
    python.write_text(f"#!{sys.executable} -S\nimport json, os\nprint(json.dumps(dict(os.environ)))\n")
    python.chmod(0o700)
    site = site_of(system, folder, python=str(python), **keys)
    job = site.worker_job()
    site.records.submit(job)
    with job.log.open("a") as log:
        subprocess.run([job.folder / f"{job.stem}.sh"], env=variables, stdout=log, stderr=log, check=True)
    return job, json.loads(job.log.read_text().splitlines()[-1])


@pytest.mark.parametrize("system", SYSTEMS)
def test_a_job_gets_the_environment_and_the_queue_does_not(system, tmp_path, monkeypatch):
    stand_in(tmp_path, monkeypatch, SUBMITTED[system] | NO_JOBS)
    secrets = {"AWS_SECRET_ACCESS_KEY": "hush-1", "LICENCE": "hush-2 'it' \"$(touch oops)\"\n`x` \\ é"}
    of_the_driver_s_job = {"JOB_ID": "5", "TMPDIR": "/tmp", "CUDA_VISIBLE_DEVICES": "0"}
    for name, value in (secrets | of_the_driver_s_job).items():
        monkeypatch.setenv(name, value)
    monkeypatch.setenv("BASH_FUNC_module%%", "() {  export LOADED=$2\n}")
    of_the_node = {"JOB_ID": "11", "TMPDIR": "/node/11", "CUDA_VISIBLE_DEVICES": "3"}
    node = of_the_node | {"PATH": "/usr/bin:/bin", "SHELLOPTS": "xtrace"}
    job, found = run_on_a_node(system, tmp_path, node, setup="module load solver")
    wanted = secrets | of_the_node | {"PATH": os.environ["PATH"], "LOADED": "solver"}
    assert {name: found[name] for name in wanted} == wanted

    assert job.environment_file.stat().st_mode & 0o777 == 0o600
    for text in (
        (tmp_path / f"{QUEUES[system].submit_command[0]}.env").read_text(),
        *job.files().values(),
        *job.log.read_text().splitlines()[:-1],
    ):
        assert "hush" not in text
    site_of(system, tmp_path).records.clear("worker")
    assert [path.name for path in job.folder.iterdir()] == [job.log.name]


@pytest.mark.parametrize(
    ("system", "keys", "inherits"),
    [
        ("slurm", {"directives": "--export=MINE"}, False),
        ("slurm", {"directives": "--export=ALL,MINE"}, True),
        ("lsf", {"directives": '-env "MINE"'}, False),
        ("pbs", {"directives": "-v MINE"}, True),
        ("sge", {"directives": "-v MINE", "omit": "-V"}, False),
        ("htcondor", {"directives": "getenv = MIN*", "omit": "getenv"}, False),
    ],
)
def test_a_profile_s_own_choice_of_variables_is_heeded(system, keys, inherits, tmp_path, monkeypatch):
    stand_in(tmp_path, monkeypatch, SUBMITTED[system])
    monkeypatch.setenv("MINE", "named")
    monkeypatch.setenv("OTHER", "unnamed")
    _, found = run_on_a_node(system, tmp_path, {"PATH": "/usr/bin:/bin"}, **keys)
    assert ("OTHER" in found) == inherits
    seen = (tmp_path / f"{QUEUES[system].submit_command[0]}.env").read_text()
    assert ("MINE=named" in seen, "OTHER=" in seen) == (True, False)
