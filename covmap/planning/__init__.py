"""Choosing channels and sites."""
