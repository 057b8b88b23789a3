# From `covmap calibrate`. Use it as  model: {calibration: calibration.yaml}
format_version: 1
offset_db: 6.412
slope_db_per_decade: 3.0392
weights:
  base_height: 1.018
  diffraction: 1.016
  hill_position: 0.0
  rolling_hills: 0.0115
  slope: 0.8898
  water: 0.9939
clutter_db:
  suburban: 0.1243
  unclassified: 0.4277
  urban: -0.552
horizontal_pattern_weight: 0.9756
vertical_pattern_weight: 0.9713
spread_db: 5.1
frequencies_mhz:
- 947.5
model:
  name: okumura_lee
  environment: quasi_open
  effective_height: terrain
  street_angle_deg: 90.0
  line_of_sight: false
  rooftop_constant_db: -16.9
  exponent: 3.5
  reference_distance_m: 100.0
  polarization: vertical
