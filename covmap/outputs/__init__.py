"""GeoTIFF, GeoPackage, QGIS, web map, KMZ and plots."""
