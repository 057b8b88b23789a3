"""Choosing which sites to build."""
