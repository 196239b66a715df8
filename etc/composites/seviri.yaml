sensor_name: visir/seviri

composites: !!python/object/apply:satpy_ctha.channels.by_role
  kwds:
    window: [IR_108, IR_120]
    split_window: [IR_120]
    water_vapour: [WV_062, WV_073]
    co2: [IR_134]
    lower_water_vapour: [WV_073]
    phase_window: [IR_087]
