"""Models of streets and buildings."""
