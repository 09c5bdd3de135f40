"""Every rule's script. The rule's `job` parameter names the stage in `voltine.stages` that does the work."""

from voltine.stages.job import run_job

run_job(snakemake)
