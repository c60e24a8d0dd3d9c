# Snakemake reads this profile by itself.
cores: all
scheduler: greedy # the default solves an integer programme at every step
keep-going: true
rerun-incomplete: true
show-failed-logs: true
