"""Heights: the tiles of a DEM, and the bare earth under them."""
