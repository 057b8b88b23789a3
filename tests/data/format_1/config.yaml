# A released config. Never edit this folder: it shows that old files still open.
name: Format 1
dem: {path: ../../../sample_dem/jacksboro.tif, outside: mask, z_unit: m}
water: ../../../sample_dem/norris_lake.geojson
land_cover: {path: ../../../sample_dem/land_cover.geojson, column: class, adjust: {urban: {extra_loss_db: 2}}}
population: {path: ../../../sample_dem/people.geojson, column: population}
stations:
  path: ../../../sample_dem/sites.csv
  columns: {site: Site name}
  filter: {Site name: [Jacksboro]}
  ignore: Landlord
defaults: {standard: gsm900, gain_dbi: 17, beamwidth_deg: 65, radius_km: 3}
override: {height_m: 30}
receiver: {height_m: 1.5, location: indoor, body_loss_db: 3}
model: {calibration: calibration.yaml}
grid: {resolution_m: 250, crs: auto}
coverage: {reliability: 0.9, time_reliability: 0.9, handover_margin_db: 3}
output: {dir: result, layers: [signal_dbm, covered], formats: [geotiff]}
variants: []
