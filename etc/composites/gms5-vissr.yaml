sensor_name: visir/gms5-vissr

composites: !!python/object/apply:satpy_ctha.channels.by_role
  kwds:
    window: [IR1, IR2]
    split_window: [IR2]
    water_vapour: [IR3]
    solar:
      visible: {VIS: 0.73}
