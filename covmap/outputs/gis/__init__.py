"""GeoTIFF, GeoPackage, QGIS and Google Earth."""
