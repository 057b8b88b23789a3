"""Finding files and reading their text, numbers, YAML and vector features."""
