"""Fitting a model to a drive test, and judging the fit."""
