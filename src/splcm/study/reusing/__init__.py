"""Storing results, and knowing whether they still hold.

A worker writes the files that it reads to a journal (`startup/`). `trace` turns the journal into a
list of dependencies with their `signatures`. The `ledger` keeps those lists, with a receipt for
every piece of work, and `record` reads from it which files belong to a study.
"""
