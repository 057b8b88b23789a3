"""The web map, the report, and the server for them."""
