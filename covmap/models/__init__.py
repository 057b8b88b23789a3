"""Path geometry in, named loss terms in dB out. No files, grids or configs."""
