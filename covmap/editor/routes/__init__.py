"""The editor's routes, by what they do."""
