"""The jobs of the `applications` target, run like those in `splcm.study.jobs`."""
