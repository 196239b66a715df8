sensor_name: visir/seviri

composites: !!python/object/apply:satpy_ctha.channels.by_role
  kwds:
    window: [IR_108, IR_120]
    split_window: [IR_120]
    water_vapour: [WV_062, WV_073]
    co2: [IR_134]
    lower_water_vapour: [WV_073]
    phase_window: [IR_087]
    solar:
      visible: {VIS006: 0.635, VIS008: 0.81}
      near_infrared: {IR_016: 1.64}
      shortwave: {IR_039: 3.92}
