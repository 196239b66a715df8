sensor_name: visir/jami

composites: !!python/object/apply:satpy_ctha.channels.by_role
  kwds:
    window: [IR1, IR2]
    split_window: [IR2]
    water_vapour: [IR3]
    solar:
      visible: {VIS: 0.72}
      shortwave: {IR4: 3.75}
