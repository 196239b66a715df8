# The products, for every imager whose own file in this folder defines the _ctha_<role> composites.
# A method's options are further keys of its definitions; docs/methods.md lists them and their defaults.
sensor_name: visir

composites:
  ctha_height: &best_estimate
    compositor: !!python/name:satpy_ctha.compositors.BestEstimateCompositor
    quantity: height
    prerequisites: [_ctha_window]
    optional_prerequisites: &everything
      [ctha_nwp, _ctha_user_mask, _ctha_split_window, _ctha_water_vapour, _ctha_co2,
       _ctha_lower_water_vapour, _ctha_mid_water_vapour, _ctha_phase_window, _ctha_short_window,
       _ctha_visible, _ctha_near_infrared, _ctha_cirrus, _ctha_shortwave]
  ctha_pressure: {<<: *best_estimate, quantity: pressure}
  ctha_temperature: {<<: *best_estimate, quantity: temperature}
  ctha_emissivity: {<<: *best_estimate, quantity: emissivity}
  ctha_height_uncertainty: {<<: *best_estimate, quantity: height_uncertainty}
  ctha_flight_level: {<<: *best_estimate, quantity: flight_level}
  ctha_cloud_mask: {<<: *best_estimate, quantity: cloud_mask}
  ctha_method: {<<: *best_estimate, quantity: method}
  ctha_quality: {<<: *best_estimate, quantity: quality}
  ctha_cloud_probability: {<<: *best_estimate, quantity: cloud_probability}
  ctha_phase: {<<: *best_estimate, quantity: phase}
  ctha_lower_height: {<<: *best_estimate, quantity: lower_height}
  _ctha_inputs:
    compositor: !!python/name:satpy_ctha.compositors.InputsCompositor
    prerequisites: [_ctha_window]
    optional_prerequisites: *everything

  ctha_window_height: &window
    compositor: !!python/name:satpy_ctha.compositors.WindowCompositor
    quantity: height
    prerequisites: [_ctha_window]
    optional_prerequisites: *everything  # for the cloud mask
  ctha_window_pressure: {<<: *window, quantity: pressure}
  ctha_window_temperature: {<<: *window, quantity: temperature}

  ctha_intercept_height: &intercept
    compositor: !!python/name:satpy_ctha.compositors.InterceptCompositor
    quantity: height
    prerequisites: [_ctha_window, _ctha_water_vapour]
    optional_prerequisites: *everything
    variant: mask
  ctha_intercept_pressure: {<<: *intercept, quantity: pressure}
  ctha_intercept_temperature: {<<: *intercept, quantity: temperature}

  ctha_intercept_clusters_height: &intercept_clusters
    <<: *intercept
    variant: clusters
  ctha_intercept_clusters_pressure: {<<: *intercept_clusters, quantity: pressure}
  ctha_intercept_clusters_temperature: {<<: *intercept_clusters, quantity: temperature}

  ctha_intercept_model_height: &intercept_model
    <<: *intercept
    variant: model
  ctha_intercept_model_pressure: {<<: *intercept_model, quantity: pressure}
  ctha_intercept_model_temperature: {<<: *intercept_model, quantity: temperature}

  ctha_intercept_regression_height: &intercept_regression
    <<: *intercept
    variant: regression
  ctha_intercept_regression_pressure: {<<: *intercept_regression, quantity: pressure}
  ctha_intercept_regression_temperature: {<<: *intercept_regression, quantity: temperature}

  ctha_intercept_split_window_height: &intercept_split_window
    <<: *intercept
    variant: split_window
    prerequisites: [_ctha_window, _ctha_water_vapour, _ctha_split_window]
  ctha_intercept_split_window_pressure: {<<: *intercept_split_window, quantity: pressure}
  ctha_intercept_split_window_temperature: {<<: *intercept_split_window, quantity: temperature}

  ctha_ratioing_height: &ratioing
    compositor: !!python/name:satpy_ctha.compositors.RatioingCompositor
    quantity: height
    prerequisites: [_ctha_window, _ctha_water_vapour]
    optional_prerequisites: *everything
  ctha_ratioing_pressure: {<<: *ratioing, quantity: pressure}
  ctha_ratioing_temperature: {<<: *ratioing, quantity: temperature}

  ctha_co2_height: &co2
    compositor: !!python/name:satpy_ctha.compositors.CO2RatioingCompositor
    quantity: height
    prerequisites: [_ctha_window, _ctha_co2]
    optional_prerequisites: *everything
  ctha_co2_pressure: {<<: *co2, quantity: pressure}
  ctha_co2_temperature: {<<: *co2, quantity: temperature}

  ctha_nsmc_height: &nsmc
    compositor: !!python/name:satpy_ctha.compositors.NSMCCompositor
    quantity: height
    prerequisites: [_ctha_window, _ctha_water_vapour]
    optional_prerequisites: *everything
  ctha_nsmc_pressure: {<<: *nsmc, quantity: pressure}
  ctha_nsmc_temperature: {<<: *nsmc, quantity: temperature}

  ctha_height_over_window:
    compositor: !!python/name:satpy.composites.fill.BackgroundCompositor
    standard_name: image_ready
    prerequisites: [ctha_height, _ctha_grey_window]
  _ctha_grey_window:
    compositor: !!python/name:satpy.composites.core.SingleBandCompositor
    standard_name: ctha_grey_window
    prerequisites: [_ctha_window]

modifiers:
  ctha_clear_sky:
    modifier: !!python/name:satpy_ctha.modifiers.ClearSky
    optional_prerequisites: [ctha_nwp]
  ctha_semitransparency_corrected:
    modifier: !!python/name:satpy_ctha.modifiers.SemitransparencyCorrection
    prerequisites: [_ctha_window]
    optional_prerequisites: *everything
  ctha_parallax_corrected:
    modifier: !!python/name:satpy_ctha.modifiers.ParallaxCorrection
    prerequisites: [ctha_height]
  ctha_calibration_bias:
    modifier: !!python/name:satpy_ctha.modifiers.CalibrationBias
