"""Questions that need no map: one path, a cell's range, reuse and compatibility."""
