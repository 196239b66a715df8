sensor_name: visir/fci

composites: !!python/object/apply:satpy_ctha.channels.by_role
  kwds:
    window: [ir_105, ir_123]
    split_window: [ir_123]
    water_vapour: [wv_63, wv_73]
    co2: [ir_133]
    lower_water_vapour: [wv_73]
    phase_window: [ir_87]
    coarser: {ir_105: 2000, ir_38: 2000}  # FDHSI, where there is HRFI too
    solar:
      visible: {vis_05: 0.51, vis_06: 0.64, vis_08: 0.865}
      near_infrared: {nir_16: 1.61, nir_22: 2.25}
      cirrus: {nir_13: 1.38}
      shortwave: {ir_38: 3.8}
