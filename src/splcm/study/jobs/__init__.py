"""The workflow's jobs. Each is a module that runs with its `Job`, as JSON, for an argument."""

from splcm.study.jobs.running import main, to_argument

__all__ = ["main", "to_argument"]
