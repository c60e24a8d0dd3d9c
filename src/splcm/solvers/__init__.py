"""Optimisation problems: arrays in, arrays out, with no files, configuration or randomness."""
