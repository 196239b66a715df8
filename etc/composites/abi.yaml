sensor_name: visir/abi

composites: !!python/object/apply:satpy_ctha.channels.by_role
  kwds:
    window: [C14, C13, C15]
    split_window: [C15]
    water_vapour: [C08, C09, C10]
    co2: [C16]
    lower_water_vapour: [C10]
    mid_water_vapour: [C09]
    phase_window: [C11]
    short_window: [C13]
    cloud_mask: [BCM]
    solar:
      visible: {C01: 0.47, C02: 0.64, C03: 0.865}
      near_infrared: {C06: 2.25, C05: 1.61}
      cirrus: {C04: 1.378}
      shortwave: {C07: 3.9}
