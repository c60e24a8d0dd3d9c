"""Each solver beside its peer, and how SparseLCM scales. Run with `make benchmark`."""
