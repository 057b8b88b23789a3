"""YAML, rasters, tables and pattern files in, validated objects out."""
