"""The DEM, land cover, people, downloads and the map's grid."""
