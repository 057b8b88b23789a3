"""CSV files and DataFrames."""
