"""The program that `warm_start` runs beside a local run. After the socket, its arguments name modules to import."""

import gc
import sys

from voltine.runtime import warm_start
from voltine.runtime.job_entry import prepare_process

_NEEDED_BY_EVERY_RUN = ("snakemake.script", "voltine.config", "voltine.store.work.species")


def _share_numba() -> None:
    """Load Numba here once any job's module has kernels, since that takes each job a third of a second."""
    if "voltine.inference.compiled" in sys.modules and "numba" not in sys.modules:
        from numba.core.registry import cpu_target

        cpu_target.target_context.refresh()


if __name__ == "__main__":
    descriptor, *needed_by_this_run = sys.argv[1:]
    prepare_process()
    warm_start.serve(int(descriptor), common=[*_NEEDED_BY_EVERY_RUN, *needed_by_this_run], before_fork=_share_numba)
    gc.freeze()  # the process is about to end
