"""Path geometry for single paths, by looking at every sample."""
