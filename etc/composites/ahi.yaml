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
    other_names:  # in NOAA's SCMI tiles
      {B01: C01, B02: C02, B03: C03, B04: C04, B05: C05, B06: C06, B07: C07, B08: C08, B09: C09, B10: C10, B11: C11,
       B13: C13, B14: C14, B15: C15, B16: C16}
    solar:
      visible: {B01: 0.47, B02: 0.51, B03: 0.64, B04: 0.86}
      near_infrared: {B05: 1.61, B06: 2.26}
      shortwave: {B07: 3.9}
