"""The tasks of a run, their order, their cache, and who runs them."""
