dem: jacksboro.tif
stations: a.qth
defaults: {radius_km: 1}
model: {environment: open}
