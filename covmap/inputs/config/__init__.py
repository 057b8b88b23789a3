"""The config's schema, its variants and overrides, and the model that it chooses."""
