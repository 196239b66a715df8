sensor_name: visir/fci

composites: !!python/object/apply:satpy_ctha.channels.by_role
  kwds:
    window: [ir_105, ir_123]
    split_window: [ir_123]
    water_vapour: [wv_63, wv_73]
    co2: [ir_133]
    lower_water_vapour: [wv_73]
    phase_window: [ir_87]
