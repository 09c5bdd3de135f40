"""Every rule's script. The rule's `stage` parameter names the module in `voltine.stages` that does the work."""

from voltine.runtime.job_entry import run_job

run_job(snakemake)
