"""Building heights, and the files that they come from."""
