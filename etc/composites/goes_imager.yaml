sensor_name: visir/goes_imager

composites: !!python/object/apply:satpy_ctha.channels.by_role
  kwds:
    window: ['10_7', '12_0']
    split_window: ['12_0']
    water_vapour: ['06_5', '06_6', '06_8']
    co2: ['13_3']
    solar:
      visible: {'00_7': 0.65}
      shortwave: {'03_9': 3.9}
