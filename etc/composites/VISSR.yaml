# vissr.yaml and VISSR.yaml must stay the same: satpy's readers use both spellings, and some file systems have one case.
sensor_name: visir/vissr

composites: !!python/object/apply:satpy_ctha.channels.by_role
  kwds:
    window: [IR1, IR2]
    split_window: [IR2]
    water_vapour: [IR3]
    solar:
      visible: {VIS: 0.73}
      shortwave: {IR4: 3.75}
