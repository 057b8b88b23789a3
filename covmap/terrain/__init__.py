"""Terrain along paths: the sweep for maps and the exact profile for points."""
