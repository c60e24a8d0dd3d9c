# Snakemake reads this profile by itself.
scheduler: greedy # the default solves an integer programme at every step
keep-going: true
rerun-incomplete: true
show-failed-logs: true
