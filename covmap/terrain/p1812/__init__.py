"""What ITU-R P.1812 measures along a path."""
