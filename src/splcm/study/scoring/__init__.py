"""From an estimate to its metrics."""
