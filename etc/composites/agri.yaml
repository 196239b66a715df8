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
