"""What the Snakemake rules call: `run` while Snakemake plans, and `__main__` for each job."""
