"""Everything between a study file and its table of replicates."""
