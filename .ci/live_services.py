"""Map the middle of Helsinki from the live services, and check what came. The weekly workflow runs it."""

import tempfile

import covmap

CATHEDRAL = (60.17040, 24.95215)
SENATE_SQUARE = (60.16950, 24.95225)
CONFIG = {
    "dem": "copernicus",
    "land_cover": "worldcover",
    "buildings": "overture",
    "stations": [{"lat": 60.1685, "lon": 24.9450, "height_m": 40, "radius_km": 1}],
    "defaults": {"standard": "lte", "frequency_mhz": 1850},
    "grid": {"resolution_m": 10},
}

with tempfile.TemporaryDirectory() as folder:
    credited = " ".join(covmap.run(CONFIG, out=folder).summary["credits"])
for source in ("Copernicus", "WorldCover", "Overture"):
    assert source in credited, f"{source} is not credited in: {credited}"
indoor = covmap.predict(CONFIG, [CATHEDRAL, SENATE_SQUARE]).indoor.tolist()
assert indoor == [True, False], f"the cathedral and its square are indoors: {indoor}"
