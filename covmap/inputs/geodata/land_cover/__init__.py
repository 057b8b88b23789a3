"""Land classes and water."""
