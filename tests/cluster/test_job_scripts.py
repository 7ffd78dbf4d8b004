"""Profiles, and job scripts as text."""

import json
import subprocess
import sys
import time

import pytest
from cluster_kit import BUILT_IN, write_profile

import metasweep as ms
from metasweep.cli.main import main
from metasweep.cluster.batch import environment
from metasweep.cluster.batch.profile import SYSTEMS
from metasweep.sweeps.run.choose_executor import choose_executor, load_site
from metasweep.sweeps.run.timing import plan_blocks
from metasweep.sweeps.spec.load import load_spec

SITE = {"queue": "long", "account": "ab 12", "cores": 16, "memory": "32 GiB", "walltime": "1-02:30:00"}

HEADERS = {
    "slurm": """
        #SBATCH -J NAME
        #SBATCH -p long
        #SBATCH -A "ab 12"
        #SBATCH -n 1
        #SBATCH --cpus-per-task=16
        #SBATCH --mem=32G
        #SBATCH -t 26:30:00
        #SBATCH -o STEM.log
        #SBATCH --open-mode=append""",
    "pbs": """
        #PBS -N NAME
        #PBS -q long
        #PBS -A "ab 12"
        #PBS -l select=1:ncpus=16:mem=32GB
        #PBS -l walltime=26:30:00
        #PBS -o STEM.out
        #PBS -j oe
        #PBS -k oed
        #PBS -S /bin/bash""",
    "sge": """
        #$ -N NAME
        #$ -q long
        #$ -P "ab 12"
        #$ -l h_rt=26:30:00
        #$ -cwd
        #$ -j y
        #$ -l mem_free=2048M
        #$ -o STEM.log
        #$ -S /bin/bash
        #$ -pe smp 16""",
    "lsf": """
        #BSUB -J NAME
        #BSUB -q long
        #BSUB -P "ab 12"
        #BSUB -n 16
        #BSUB -R "span[hosts=1]"
        #BSUB -M 34360MB
        #BSUB -W 26:30
        #BSUB -R "rusage[mem=34360MB]"
        #BSUB -o STEM.out""",
    "htcondor": """
        MY.DaskWorkerName = "htcondor--$F(MY.JobId)--"
        batch_name = NAME
        RequestCpus = MY.DaskWorkerCores
        RequestMemory = floor(MY.DaskWorkerMemory / 1048576)
        RequestDisk = floor(MY.DaskWorkerDisk / 1024)
        MY.JobId = "$(ClusterId).$(ProcId)"
        MY.DaskWorkerCores = 16
        MY.DaskWorkerMemory = 34359738368
        MY.DaskWorkerDisk = 1000000000
        executable = STEM.sh
        output = STEM.log
        error = STEM.log
        should_transfer_files = NO
        accounting_group = ab 12
        queue""",
}


def site_of(system, store="out.zarr", **keys):
    queue = {"queue": None} if system == "htcondor" else {}
    return load_site({"system": system, **SITE, **queue, **keys}, store)


def header(job):
    text = next(iter(job.files().values())).removeprefix("#!/usr/bin/env bash\n").partition("\n\n")[0]
    return text.replace(job.name, "NAME").replace(job.stem, "STEM").splitlines()


@pytest.mark.parametrize("system", SYSTEMS)
def test_the_request_of_each_system(system):
    assert header(site_of(system).worker_job()) == [line.strip() for line in HEADERS[system].splitlines()[1:]]


@pytest.mark.parametrize("unit", [None, "MB", "GB", '"MB"'])
def test_lsf_reserves_the_whole_job_s_memory_in_any_unit_of_the_site(unit, tmp_path, monkeypatch):
    """IBM's LSF 10.1 manual: "Enabling per-task memory reservation", "bsub -M" and "LSF_UNIT_FOR_LIMITS"."""
    (tmp_path / "lsf.conf").write_text(f"LSF_UNIT_FOR_LIMITS={unit}\n" if unit else "")
    monkeypatch.setenv("LSF_ENVDIR", str(tmp_path))
    site = site_of("lsf", memory="32 GB")
    assert {"#BSUB -M 32000MB", '#BSUB -R "rusage[mem=32000MB]"'} <= set(header(site.worker_job()))
    assert {"#BSUB -M 4000MB", '#BSUB -R "rusage[mem=4000MB]"'} <= set(header(site.driver_job("module")))


def test_htcondor_s_driver_runs_where_it_was_submitted():
    """The HTCondor manual, "Choosing an HTCondor Universe": its requirements are then the schedd's."""
    directives = ["+MaxRuntime = 7200", "requirements = HasAVX512"]
    site = site_of("htcondor", directives=directives)
    assert header(site.worker_job())[-4:] == ["accounting_group = ab 12", *directives, "queue"]
    assert header(site.driver_job("module"))[-3:] == ["universe = local", directives[0], "queue"]
    assert not any(line.startswith("RequestCpus") for line in header(site.driver_job("module")))
    on_a_node = header(site_of("htcondor", directives=directives, omit="universe").driver_job("module"))
    assert on_a_node[-4:] == ["accounting_group = ab 12", *directives, "queue"]


def test_directives_are_added_and_omitted_and_the_driver_has_its_own():
    driver = {"queue": "serial", "walltime": "3 d", "memory": "2 GiB"}
    site = site_of("slurm", directives=["--qos=a", "#SBATCH --exclusive"], omit="-n 1", driver=driver)
    assert header(site.worker_job())[-2:] == ["#SBATCH --qos=a", "#SBATCH --exclusive"]
    assert "#SBATCH -n 1" not in header(site.worker_job())
    wanted = ("-p serial", "--cpus-per-task=1", "--mem=2G", "-t 72:00:00", "--qos=a")
    assert {f"#SBATCH {line}" for line in wanted} <= set(header(site.driver_job("module")))


@pytest.mark.parametrize("system", SYSTEMS)
def test_paths_reach_the_program_as_they_are(system, sweep):
    python = sweep.folder / "py thon"
    echo = "import json, os, sys; print(json.dumps([os.getcwd(), os.environ['SET'], *sys.argv[1:]]))"
    python.write_text(f"#!{sys.executable} -S\n{echo}\n")
    python.chmod(0o700)
    site = site_of(
        system, sweep.store, python=str(python), folder="a\nb", interface="ib 0", setup="export SET=up"
    )
    job = site.worker_job()
    assert not any(str(sweep.folder.parent) in line for line in header(job))
    site.prepare()
    environment.save(job.profile, job.environment_file)
    script, before = job.files()[f"{job.stem}.sh"], time.time()
    done = subprocess.run(["bash", "-c", script], cwd=sweep.folder.parent, capture_output=True, check=True)
    # PBS and LSF would deliver the output only after the job's end, so there the script writes the log.
    output = job.log.read_text() if system in ("pbs", "lsf") else done.stdout
    folder, setting, *arguments, until = json.loads(output)
    assert (folder, setting, arguments) == (str(sweep.folder), "up", [*job.command[1:], "--until"])
    assert str(sweep.folder / "a\nb") in arguments[arguments.index("--name") - 1]
    assert before - 1 <= int(until) - (26.5 * 3600 - 900) <= time.time()
    assert not list(sweep.folder.parent.rglob("oops"))


@pytest.mark.parametrize("system", SYSTEMS)
def test_the_shipped_profiles_give_a_dry_run_that_touches_nothing(system, sweep, capsys, monkeypatch):
    monkeypatch.setenv("PATH", "")
    assert main(["profile", system]) == 0
    text = capsys.readouterr().out
    everything = text
    for key in (
        "queue",
        "account",
        "lifetime",
        "max_wait",
        "interface",
        "python",
        "folder",
        "directives",
        "omit",
    ):
        everything = everything.replace(f"\n# {key} =", f"\n{key} =")
    for profile in (text, everything):
        (sweep.folder / "site.toml").write_text(profile)
        for command, programs in (("run", ["cluster.worker"]), ("submit", ["cli.driver", "cluster.worker"])):
            assert sweep.call(command, "--cluster", "site.toml", "--dry-run") == 0
            lines = [line for line in capsys.readouterr().out.splitlines() if " --until " in line]
            assert [line.partition("-m metasweep.")[2].split()[0] for line in lines] == programs
    assert not sweep.store.exists()


@pytest.mark.parametrize(
    ("jobs", "hours", "seconds"), [(1, 16, 0.5), (100, 20, 11.25), (100, 1000, 360), (100, 0.1, 0.5)]
)
def test_blocks_are_longer_for_many_workers_while_each_gets_several(jobs, hours, seconds):
    axis = {"start": "5 mm", "stop": "20 mm", "num": 10_000}
    spec = load_spec(BUILT_IN | {"inputs": {"a": axis, "b": axis | {"num": 40}, "wire_radius": "0.1 mm"}})
    executor = choose_executor(spec, "out.zarr", cluster={"system": "slurm", **SITE, "jobs": {"max": jobs}})
    cost = 3600 * hours / spec.space.size
    blocks = plan_blocks(spec.space, cost, executor.capacity)
    expected = max(seconds, cost)
    assert 0.6 * expected <= 3600 * hours / len(blocks) <= 1.01 * expected


def test_dask_jobqueue_does_not_take_over_ctrl_c():
    code = "import signal; from metasweep.cluster.batch import scripts; signal.signal(signal.SIGINT, print)\n"
    code += "scripts._job_class('slurm'); assert signal.getsignal(signal.SIGINT) is print"
    subprocess.run([sys.executable, "-P", "-c", code], check=True)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"system": '"torque"'}, "system: 'torque' is not one of slurm, pbs"),
        ({"cores": None}, "the key 'cores' is missing"),
        ({"cores": 0}, "cores: it must be at least 1"),
        ({"core": 2}, "'core' is not a key here. Did you mean 'cores'?"),
        ({"memory": 16}, "memory: '16' is not an amount of memory"),
        ({"walltime": '"30:00"'}, "walltime: '30:00' is not a length of time"),
        ({"walltime": 60}, "walltime: '60' is not a length of time"),
        ({"lifetime": '"20 min"'}, "lifetime: it must be shorter than the walltime"),
        ({"jobs": "{ min = 3, max = 2 }"}, "jobs: it must be a count"),
        ({"jobs": "true"}, "jobs: it must be a count"),
        ({"queue": '"a\\ntouch x"'}, "queue: it cannot be empty, or hold a quote, a line break"),
        ({"directives": '["-p a\\ntouch x"]'}, "directives.0: each must be one line"),
        ({"driver": "memry = 1"}, "[driver]: 'memry' is not a key here. Did you mean 'memory'?"),
        ({"driver": 'lifetime = "1 h"'}, "[driver] lifetime: it must be shorter"),
        ({"directives": '["--array=1-9"]'}, "directives: '--array=1-9' asks for an array of jobs"),
        ({"system": '"sge"', "driver": 'directives = ["-sync y"]'}, "[driver] directives: '-sync y' asks"),
        ({"system": '"htcondor"', "queue": '"a"'}, "queue: HTCondor has no queues"),
    ],
)
def test_a_wrong_profile_is_named_with_its_key(tmp_path, keys, words):
    with pytest.raises(ms.InputError) as error:
        load_site(write_profile(tmp_path, **keys), "out.zarr")
    assert f"site.toml: {words}" in str(error.value)


@pytest.mark.parametrize(
    ("text", "seconds"),
    [('"90 s"', 90), ('"90 mins"', 5400), ('"1.5 Hours"', 5400), ("01:30:00", 5400), ('"2 days"', 172800)],
)
def test_lengths_of_time(tmp_path, text, seconds):
    assert load_site(write_profile(tmp_path, walltime=text), "out.zarr").profile.walltime == seconds


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["run", "--cluster", "local", "--scheduler", "tcp://127.0.0.1:1"], "Give one of them"),
        (["run", "--cluster", "site.toml", "--workers", 2], "cores and jobs set the number"),
        (["run", "--cluster", "slurm"], "metasweep profile slurm"),
        (["run", "--cluster", "sight.toml"], "Did you mean 'site.toml'?"),
        (["run", "--cluster", "local", "--dry-run"], "--dry-run prints the job scripts"),
        (["run", "--scheduler", "somewhere"], "neither an address"),
        (["run", "--scheduler", "127.0.0.1:1", "--tls-cert", "site.toml"], "TLS needs --tls-ca-file"),
        (["run", "--tls-cert", "site.toml"], "the TLS options are for --scheduler"),
        (["submit", "--cluster", "local"], "'local' is not a profile"),
    ],
)
def test_a_wrong_choice_of_place_is_bad_input(sweep, capsys, arguments, words):
    write_profile(sweep.folder)
    assert sweep.call(*arguments) == 2
    assert words in capsys.readouterr().err
    assert not sweep.store.exists()


def test_a_machine_without_the_queue_says_so(sweep, capsys, monkeypatch):
    monkeypatch.setenv("PATH", "")
    for command, program in (("run", "sbatch"), ("submit", "squeue")):
        assert sweep.call(command, "--cluster", write_profile(sweep.folder)) == 1
        assert f"there is no `{program}` here" in capsys.readouterr().err
    assert main(["cancel", "clean.zarr"]) == 2

    record = {"system": "slurm", "id": "7", "log": "/elsewhere/driver-1.log"}
    (sweep.folder / "clean.zarr/_sweep/job.json").write_text(json.dumps(record))
    assert main(["status", "clean.zarr"]) == 0
    assert "Job 7 (slurm): unknown (there is no `squeue` here" in capsys.readouterr().out
    (sweep.folder / "clean.zarr/_sweep/job.json").write_text(json.dumps(record | {"log": str(sweep.spec)}))
    assert main(["status", "clean.zarr"]) == 0
    assert "Job" not in capsys.readouterr().out


def test_the_driver_does_not_inherit_a_request_for_slots():
    site = site_of("sge", directives=["-pe threaded 16", "-l h_rss=2G"], omit=["-pe smp"])
    assert "#$ -pe threaded 16" in header(site.worker_job())
    driver = header(site.driver_job("module"))
    assert "#$ -l h_rss=2G" in driver
    assert not any("-pe" in line for line in driver)
