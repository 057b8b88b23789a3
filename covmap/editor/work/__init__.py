"""Long work that the page starts: calibration, the planners and the report."""
