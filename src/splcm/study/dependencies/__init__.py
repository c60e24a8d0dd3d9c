"""What a result depends on, which Snakemake's own triggers cannot see.

Processes write what they read and run to a journal (`startup/`). A `Trace` turns that into a list
of `items` with their `signatures`. The `Ledger` stores the lists, and says if they still hold.
"""
