california:
  description: California and the sea off it, 4 km
  projection: {proj: laea, lat_0: 36.5, lon_0: -121.5, ellps: WGS84}
  shape: {height: 280, width: 200}
  area_extent:
    lower_left_xy: [-400000, -560000]
    upper_right_xy: [400000, 560000]
