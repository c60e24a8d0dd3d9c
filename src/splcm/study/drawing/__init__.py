"""From a model entry to its data sets."""
