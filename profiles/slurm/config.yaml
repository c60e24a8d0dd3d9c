# snakemake --profile profiles/slurm. docs/clusters.md says what to change for your cluster.
executor: slurm
jobs: 100
retries: 2 # each retry doubles a job's memory and time
latency-wait: 60
default-resources:
  mem_mb: 4000 * 2 ** (attempt - 1)
  runtime: 60 * 2 ** (attempt - 1)
  disk_mb: 1000 # Snakemake's own default reads the sizes of inputs that do not exist yet, and warns
