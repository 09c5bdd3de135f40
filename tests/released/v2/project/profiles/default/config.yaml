# Snakemake reads this by itself. The greedy scheduler starts at once, where the default solves an integer program.
scheduler: greedy
# Outputs appear whole or not at all, so an interrupted run can simply be started again.
rerun-incomplete: true
# Voltine locks the results folder itself, with a lock that does not outlive a killed run.
nolock: true
# Each job's paragraph would bury the progress messages. The logs under the results folder have the detail.
quiet: [rules, host, reason]
