reader:
  name: ctha_nwp
  short_name: NWP for cloud-top height
  long_name: NWP or radiosonde profiles (GRIB, netCDF, Zarr, text) for the satpy-ctha products
  description: Profiles of temperature, humidity and height. Files are recognised by their content, not by their names.
  status: Nominal
  supports_fsspec: true
  sensors: []
  reader: !!python/name:satpy_ctha.reader.NWPReader

file_types:
  ctha_nwp:
    file_patterns: []

datasets:
  ctha_nwp:
    name: ctha_nwp
    file_type: ctha_nwp
