"""The program that `warm_start` runs beside a local run."""

import gc
import sys

from voltine.runtime import warm_start
from voltine.runtime.job_entry import prepare_process

if __name__ == "__main__":
    prepare_process()
    warm_start.serve(int(sys.argv[1]), common=["snakemake.script", "voltine.config", "voltine.store.work.species"])
    gc.freeze()  # the process is about to end
