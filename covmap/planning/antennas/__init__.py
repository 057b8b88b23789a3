"""Choosing tilts and azimuths."""
