# FY-4A and FY-4B number their channels differently; the wavelength decides between the names.
sensor_name: visir/agri

composites: !!python/object/apply:satpy_ctha.channels.by_role
  kwds:
    window: [C12, C13, C14]
    split_window: [C13, C14]
    water_vapour: [C09, C10, C11]
    co2: [C14, C15]
    lower_water_vapour: [C10, C11]
    mid_water_vapour: [C10]
    phase_window: [C11, C12]
    solar:
      visible: {C01: 0.47, C02: 0.65, C03: 0.83}
      near_infrared: {C05: 1.61, C06: 2.22}
      cirrus: {C04: 1.37}
      shortwave: {C08: 3.72, C07: 3.72}
