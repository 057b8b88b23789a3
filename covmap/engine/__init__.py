"""Tasks, cache and executors: the run from start to end."""
