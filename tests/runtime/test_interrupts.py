"""Which signals end a job."""

import signal
import subprocess
import sys

import pytest

JOB = """
import signal
from voltine.runtime.interrupts import end_job_quietly
signal.signal(signal.SIGINT, signal.{inherited})
end_job_quietly()
signal.raise_signal(signal.SIGINT)
print("went on", flush=True)
signal.raise_signal(signal.SIGTERM)
print("was not ended", flush=True)
"""


@pytest.mark.parametrize(("inherited", "printed"), [("SIG_IGN", "went on\n"), ("SIG_DFL", "")])
def test_a_job_that_starts_with_ctrl_c_ignored_waits_for_its_run_to_end_it(inherited, printed):
    done = subprocess.run([sys.executable, "-c", JOB.format(inherited=inherited)], capture_output=True, text=True)
    assert (done.stdout, done.stderr, done.returncode) == (printed, "", 128 + signal.SIGINT)
