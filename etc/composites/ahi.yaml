sensor_name: visir/ahi

composites: !!python/object/apply:satpy_ctha.channels.by_role
  kwds:
    window: [B14, B13, B15]
    split_window: [B15]
    water_vapour: [B08, B09, B10]
    co2: [B16]
    lower_water_vapour: [B10]
    mid_water_vapour: [B09]
    phase_window: [B11]
    short_window: [B13]
    cloud_mask: [cloud_mask_binary]
