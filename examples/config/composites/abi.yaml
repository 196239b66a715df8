sensor_name: visir/abi

modifiers:
  five_percent_high:
    modifier: !!python/name:satpy_ctha.modifiers.CalibrationBias
    percent: 5

composites:
  # A method with other options. The _ctha_<role> composites stand for whichever channel fills that role.
  small_box_height:
    compositor: !!python/name:satpy_ctha.compositors.NSMCCompositor
    quantity: height
    box_size: 16
    prerequisites: [_ctha_window, _ctha_water_vapour]
    optional_prerequisites: &for_the_mask [ctha_nwp, _ctha_user_mask, _ctha_split_window, _ctha_water_vapour, _ctha_co2]

  # A method on a modified channel, which takes the place of the plain one.
  biased_ratioing_height:
    compositor: !!python/name:satpy_ctha.compositors.RatioingCompositor
    quantity: height
    prerequisites:
      - _ctha_window
      - {name: C08, modifiers: [five_percent_high]}
    optional_prerequisites: *for_the_mask

  # The modifiers in one of satpy's own compositors. The parallax correction comes last.
  true_position_window:
    compositor: !!python/name:satpy.composites.core.SingleBandCompositor
    standard_name: ctha_grey_window
    prerequisites:
      - {name: C14, modifiers: [ctha_semitransparency_corrected, ctha_parallax_corrected]}
