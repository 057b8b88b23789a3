# The network of demo.yaml under the classic Okumura model, which sees hills only as roughness.
# Compare the two with: covmap compare out/demo out/demo_okumura
name: Powell Valley, GSM 900, Okumura

dem: ../sample_dem/jacksboro.tif             # any CRS; a folder of tiles works too
water: ../sample_dem/norris_lake.geojson
land_cover: ../sample_dem/land_cover.geojson # sketched towns and forest

defaults:                                    # for every station that does not say otherwise
  standard: gsm900                           # bandwidth, feeder losses and the uplink
  frequency_mhz: 947.5
  power_dbm: 43
  gain_dbi: 17
  height_m: 35                               # above the ground
  beamwidth_deg: 65
  electrical_tilt_deg: 2
  radius_km: 25                              # far enough to span the whole area

# Or a file: CSV, xlsx, GeoJSON, GeoPackage, Shapefile, KML, SPLAT! .qth.
# Every site uses the same three channels, so the sectors that share one interfere.
stations:
  - {id: LAF-1, site: La Follette, lat: 36.3725, lon: -84.1175, azimuth_deg: 20, channel: 1}
  - {id: LAF-2, site: La Follette, lat: 36.3725, lon: -84.1175, azimuth_deg: 150, channel: 3}
  - {id: LAF-3, site: La Follette, lat: 36.3725, lon: -84.1175, azimuth_deg: 265, channel: 5}
  - {id: JAC-1, site: Jacksboro, lat: 36.3342, lon: -84.1708, azimuth_deg: 30, channel: 1}
  - {id: JAC-2, site: Jacksboro, lat: 36.3342, lon: -84.1708, azimuth_deg: 140, channel: 3}
  - {id: JAC-3, site: Jacksboro, lat: 36.3342, lon: -84.1708, azimuth_deg: 260, channel: 5}
  - {id: CAR-1, site: Caryville, lat: 36.2900, lon: -84.2017, azimuth_deg: 60, channel: 1}
  - {id: CAR-2, site: Caryville, lat: 36.2900, lon: -84.2017, azimuth_deg: 165, channel: 3}
  - {id: CAR-3, site: Caryville, lat: 36.2900, lon: -84.2017, azimuth_deg: 310, channel: 5}
  - {id: NOR-1, site: Norris Lake, lat: 36.2808, lon: -84.1350, azimuth_deg: 40, channel: 1, downtilt_deg: 1}
  - {id: NOR-2, site: Norris Lake, lat: 36.2808, lon: -84.1350, azimuth_deg: 150, channel: 3, downtilt_deg: 1}
  - {id: NOR-3, site: Norris Lake, lat: 36.2808, lon: -84.1350, azimuth_deg: 260, channel: 5, downtilt_deg: 1}

receiver: {height_m: 1.5, sensitivity_dbm: -102}

model:
  name: okumura
  environment: quasi_open                    # wherever the land cover does not say

grid:
  resolution_m: 30
  area: [-84.29, 36.235, -84.082, 36.41]     # west, south, east, north; or a polygon file

coverage: {reliability: 0.9}                 # covered: 90 % of a pixel's locations get the sensitivity

output:
  dir: ../out/demo_okumura
