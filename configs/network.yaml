# An invented LTE and NR network: nine sites with three sectors on each of three bands.
name: Powell Valley, LTE and NR

dem: ../sample_dem/jacksboro.tif
land_cover: ../sample_dem/land_cover.geojson
stations: ../sample_dem/cells.csv            # a row for each cell; its EARFCN gives the frequency
defaults: {power_dbm: 46, gain_dbi: 17, radius_km: 8}

population: ../sample_dem/people.geojson
traffic: {mbps_per_person: 0.02}             # sets each cell's load

model: {name: okumura_lee_fitted, environment: quasi_open}
coverage: {min_rsrp_dbm: -115}
grid: {resolution_m: 20, area: [-84.22, 36.298, -84.083, 36.402]}

output:
  dir: ../out/network
