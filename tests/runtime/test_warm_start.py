"""A job that is handed over must behave as if it had done the work itself."""

import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="jobs are forked on Linux only")

WORK = """
import os, signal, sys, time

def report():
    print(os.getpid(), os.getcwd(), os.environ["MARK"])

def stop():
    sys.exit(3)

def fail():
    raise ValueError("a fault")

def die():
    os.kill(os.getpid(), signal.SIGKILL)

def outlive():
    os.kill(int(os.environ["JOB"]), signal.SIGKILL)
    time.sleep(30)
    print("still here")
"""
JOB = """
import os, sys, work
from voltine.runtime.warm_start import hand_over

os.environ["JOB"] = str(os.getpid())
print(os.getpid(), flush=True)
hand_over(getattr(work, sys.argv[1]), module=sys.argv[2])
print("by itself")
"""
RUN = """
import os, subprocess, sys
from voltine.runtime import warm_start

warm_start.start("server")
job = subprocess.run([sys.executable, "-m", "job", *sys.argv[1:]], cwd="elsewhere", env=os.environ | {"MARK": "own"})
sys.exit(job.returncode)
"""
SERVER = "import sys; from voltine.runtime.warm_start import serve; serve(int(sys.argv[1]), common=[])"


def run(folder, work, *, module="work", server=SERVER):
    (folder / "elsewhere").mkdir()
    for name, source in {"work": WORK, "job": JOB, "run": RUN, "server": server}.items():
        (folder / f"{name}.py").write_text(source)
    path = {"PYTHONPATH": os.pathsep.join([str(folder), *sys.path])}
    line = [sys.executable, "run.py", work, module]
    return subprocess.run(line, cwd=folder, env=os.environ | path, capture_output=True, text=True)


def test_a_fork_works_in_the_jobs_folder_and_environment(tmp_path):
    done = run(tmp_path, "report")
    job, fork, folder, mark = done.stdout.split()
    assert done.returncode == 0
    assert job != fork
    assert folder == str(tmp_path / "elsewhere")
    assert mark == "own"


def test_a_forks_exit_status_is_the_jobs(tmp_path):
    done = run(tmp_path, "stop")
    assert done.returncode == 3
    assert done.stderr == ""
    assert "by itself" not in done.stdout


@pytest.mark.parametrize(("work", "message"), [("fail", "ValueError: a fault"), ("die", "lack of memory")])
def test_a_forks_failure_is_the_jobs(tmp_path, work, message):
    done = run(tmp_path, work)
    assert done.returncode == 1
    assert message in done.stderr
    assert "by itself" not in done.stdout


def test_a_fork_ends_with_its_job(tmp_path):
    done = run(tmp_path, "outlive")
    assert done.returncode != 0
    assert "still here" not in done.stdout


@pytest.mark.parametrize("fault", [{"server": "pass"}, {"module": "missing"}], ids=["no server", "no module"])
def test_a_job_that_cannot_hand_over_works_by_itself(tmp_path, fault):
    done = run(tmp_path, "report", **fault)
    assert done.returncode == 0
    assert done.stdout.splitlines()[1:] == ["by itself"]
