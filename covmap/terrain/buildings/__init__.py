"""What mapped buildings do to the paths from a mast."""
