"""Path geometry for every pixel around a mast, a ray at a time."""
