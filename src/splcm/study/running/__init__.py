"""Running a study: its jobs, and the guarded workers that call methods and metrics."""
