"""The program that `warm_start` runs beside a local run. After the socket, its arguments name modules to import."""

import gc
import sys

from voltine.runtime import warm_start
from voltine.runtime.job_entry import prepare_process

_NEEDED_BY_EVERY_RUN = ("snakemake.script", "voltine.config", "voltine.store.work.species")

if __name__ == "__main__":
    descriptor, *needed_by_this_run = sys.argv[1:]
    prepare_process()
    warm_start.serve(int(descriptor), common=[*_NEEDED_BY_EVERY_RUN, *needed_by_this_run])
    gc.freeze()  # the process is about to end
