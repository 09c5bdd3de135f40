"""Run the demo through a real SLURM, by Snakemake's executor and with dask-jobqueue workers, and compare.

    python -m validation.slurm FOLDER                uses the cluster that `sbatch` reaches
    python -m validation.slurm FOLDER --single-node  first starts one on this machine's loopback (as root)

FOLDER must be visible to the nodes. A single node needs Debian's slurmctld, slurmd, slurm-client and munge, and
it refuses to replace an existing /etc/slurm/slurm.conf.
"""

import contextlib
import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import psutil
import xarray as xr

from validation.arguments import Parser
from validation.running import ROOT, demo_settings, run

CONFIGURATION = Path("/etc/slurm/slurm.conf")


@contextlib.contextmanager
def single_node() -> Iterator[None]:
    """A one-node cluster that lasts as long as the context."""
    if CONFIGURATION.exists():
        sys.exit(f"{CONFIGURATION} exists. Run without --single-node to use that cluster.")
    host = socket.gethostname().split(".")[0]
    with contextlib.ExitStack() as stack:
        state = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        state.chmod(0o755)
        (state / "key").touch(0o600)
        (state / "key").write_bytes(os.urandom(128))
        stack.callback(CONFIGURATION.unlink)
        CONFIGURATION.write_text(
            f"""ClusterName=voltine
SlurmctldHost={host}(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket={state}/munge
StateSaveLocation={state}/controller
SlurmdSpoolDir={state}/node
SlurmctldPidFile={state}/controller.pid
SlurmdPidFile={state}/node.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_interval=1
NodeName={host} NodeAddr=127.0.0.1 CPUs=4 RealMemory={psutil.virtual_memory().total >> 20}
PartitionName=main Nodes=ALL Default=YES State=UP
"""
        )
        files = [f"--{option}-file={state}/{option}" for option in ("key", "pid", "seed")]
        for daemon in (
            ["munged", "--foreground", "--force", f"--socket={state}/munge", *files],
            ["slurmctld", "-D"],
            ["slurmd", "-D"],
        ):
            process = stack.enter_context(
                subprocess.Popen(daemon, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
            )
            stack.callback(process.terminate)
            time.sleep(1)
        for _ in range(30):
            if "idle" in subprocess.run(["sinfo"], capture_output=True, text=True).stdout:
                break
            time.sleep(1)
        else:
            sys.exit("The node did not come up.")
        yield


def jobs_so_far() -> int:
    listing = subprocess.run(
        ["squeue", "--me", "--noheader", "--states=all", "--format=%A"], capture_output=True, text=True, check=True
    )
    return max(map(int, listing.stdout.split()), default=0)


def compare(folder: Path, *, loopback: bool) -> None:
    queue = {"jobs": 1, "cores": 1, "memory": "2GB", "walltime": "00:20:00"}
    if loopback:
        queue |= {
            "scheduler_options": {"host": "127.0.0.1"},
            "worker_extra_args": ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"],
        }
    profile = ["--profile", str(ROOT / "workflow" / "profiles" / "slurm"), "--slurm-status-command", "squeue"]
    quickly = ["--slurm-init-seconds-before-status-checks", "3", "--seconds-between-status-checks", "2"]
    ways = {
        "local": ({}, []),
        "executor": ({}, profile + quickly),
        "jobqueue": ({"dask": {"jobqueue": queue}}, []),
    }
    tables, cubes = {}, {}
    for way, (changes, options) in ways.items():
        before, started = jobs_so_far(), time.monotonic()
        run(folder / way, demo_settings(**changes), *options)
        tables[way] = {path.name: path.read_bytes() for path in (folder / way / "results" / "tables").iterdir()}
        cubes[way] = {path.name: xr.open_zarr(path, chunks=None) for path in (folder / way / "results").glob("*.zarr")}
        same = tables[way] == tables["local"] and all(
            cube.identical(cubes[way][name]) for name, cube in cubes["local"].items()
        )
        submitted = max(jobs_so_far() - before, 0)
        print(
            f"{way}: {submitted} SLURM jobs, {time.monotonic() - started:.0f} s, same tables and cubes: {same}",
            flush=True,
        )
        if not same or (way != "local" and not submitted):
            sys.exit(1)


if __name__ == "__main__":
    parser = Parser(__doc__)
    parser.add_folder()
    parser.add_argument("--single-node", action="store_true")
    arguments = parser.parse_args()
    with single_node() if arguments.single_node else contextlib.nullcontext():
        compare(arguments.folder, loopback=arguments.single_node)
