# Submit every job to SLURM:  snakemake --profile profiles/slurm
# Each rule sets its own memory and runtime, and both double with each retry.
executor: slurm
jobs: 500
cores: all
retries: 2
latency-wait: 60
# Uncomment these if your cluster has no default for them.
# default-resources:
#   slurm_account: my_account
#   slurm_partition: my_partition
