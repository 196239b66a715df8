# mviri.yaml and MVIRI.yaml must stay the same: satpy's readers use both spellings, and some file systems have one case.
sensor_name: visir/mviri

composites: !!python/object/apply:satpy_ctha.channels.by_role
  kwds:
    window: [IR]
    water_vapour: [WV]
    solar:
      visible: {VIS: 0.7}
