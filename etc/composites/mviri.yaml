sensor_name: visir/mviri

composites: !!python/object/apply:satpy_ctha.channels.by_role
  kwds:
    window: [IR]
    water_vapour: [WV]
