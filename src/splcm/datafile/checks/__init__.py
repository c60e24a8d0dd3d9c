"""From a `Grid` to numbers that are fit for estimation, or to the reason why not."""
