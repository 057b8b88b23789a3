# An invented town with buildings: streets in sight light up, blocks cast shadows, rooms lose more.
name: A small city, LTE 1800

dem: {path: ../sample_dem/jacksboro.tif, kind: ground}
buildings: ../sample_dem/buildings.geojson   # or an OSM extract, GeoParquet, or a raster of heights

defaults: {standard: lte, power_dbm: 40, electrical_tilt_deg: 6, radius_km: 2.5}
stations:                                    # heights count from the ground, also on a roof
  - {id: MKT-1, site: Market, lat: 36.3463, lon: -84.1571, height_m: 27, azimuth_deg: 50}
  - {id: MKT-2, site: Market, lat: 36.3463, lon: -84.1571, height_m: 27, azimuth_deg: 145}
  - {id: MKT-3, site: Market, lat: 36.3463, lon: -84.1571, height_m: 27, azimuth_deg: 320}
  - {id: MIL-1, site: Mill, lat: 36.3433, lon: -84.1622, height_m: 20, azimuth_deg: 20}
  - {id: MIL-2, site: Mill, lat: 36.3433, lon: -84.1622, height_m: 20, azimuth_deg: 130}
  - {id: MIL-3, site: Mill, lat: 36.3433, lon: -84.1622, height_m: 20, azimuth_deg: 250}

model: {name: okumura_lee_fitted, environment: quasi_open}   # the land around the buildings
grid: {resolution_m: 3, area: [-84.1675, 36.339, -84.1485, 36.353]}

output:
  dir: ../out/city
