"""Calibration, channel plans, site choice, range and compatibility."""
