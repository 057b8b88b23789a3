<PAMDataset>
  <SRS dataAxisToSRSAxisMapping="1,2">{{ wkt }}</SRS>
  <GeoTransform>{{ transform | join(", ") }}</GeoTransform>
</PAMDataset>
