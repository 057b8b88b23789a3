"""Station fields, presets, antenna patterns and SPLAT! files."""
