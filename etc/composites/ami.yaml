sensor_name: visir/ami

composites: !!python/object/apply:satpy_ctha.channels.by_role
  kwds:
    window: [IR112, IR105, IR123]
    split_window: [IR123]
    water_vapour: [WV063, WV069, WV073]
    co2: [IR133]
    lower_water_vapour: [WV073]
    mid_water_vapour: [WV069]
    phase_window: [IR087]
    short_window: [IR105]
    solar:
      visible: {VI004: 0.47, VI005: 0.51, VI006: 0.64, VI008: 0.86}
      near_infrared: {NR016: 1.61}
      cirrus: {NR013: 1.37}
      shortwave: {SW038: 3.83}
