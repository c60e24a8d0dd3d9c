"""Recording what a result depends on, which Snakemake's own rerun triggers cannot see.

A process writes the files that it reads to a journal (`startup/`). `trace` turns the journal into a
list of dependencies with their `signatures`, and the `ledger` says later whether a list still
holds. No such list is complete, so each run also repeats a few stored results.
"""
