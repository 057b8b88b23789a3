"""Models that work from the whole profile of a path."""
