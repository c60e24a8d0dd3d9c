"""Rows that are not independent draws from one normal distribution.

`outliers`, `groups`, `series` and `shapes` each find one such fault, and undo it. `review` puts
their findings together for the commands and the classes. docs/awkward-rows.md has the evidence.
"""
