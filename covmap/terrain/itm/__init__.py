"""What Longley-Rice measures along a path."""
