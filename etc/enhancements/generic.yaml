# Pictures of the products. Each entry names a reader, so that it touches no other dataset of that standard name:
# "ctha" for the products and users' variants of them, and satpy_cf_nc for the products read back from netCDF.
# satpy reads this file after a user's and merges entries of one key, so none has a product's plain name as its key.
# The scales are fixed, and sample matplotlib's perceptually uniform viridis, magma and cividis (CC0).
enhancements:
  ctha_default_height: &height
    reader: ctha
    standard_name: cloud_top_altitude
    operations:
    - name: colorize
      method: &colorize !!python/name:satpy.enhancements.colormap.colorize
      kwargs:
        palettes:
        - colors: &viridis
                  [[68, 1, 84], [72, 40, 120], [62, 73, 137], [49, 104, 142], [38, 130, 142],
                   [31, 158, 137], [53, 183, 121], [110, 206, 88], [181, 222, 43], [253, 231, 37]]
          min_value: 0
          max_value: 16000
  ctha_default_pressure: &pressure
    reader: ctha
    standard_name: air_pressure_at_cloud_top
    operations:
    - name: colorize
      method: *colorize
      kwargs:
        palettes:
        - colors: *viridis
          min_value: 100
          max_value: 1000
          reverse: true
  ctha_default_temperature: &temperature
    reader: ctha
    standard_name: air_temperature_at_cloud_top
    operations:
    - name: colorize
      method: *colorize
      kwargs:
        palettes:
        - colors: *viridis
          min_value: 190
          max_value: 300
          reverse: true
  ctha_default_flight_level: &flight_level
    reader: ctha
    standard_name: barometric_altitude
    operations:
    - name: colorize
      method: *colorize
      kwargs:
        palettes:
        - colors: *viridis
          min_value: 0
          max_value: 525
  ctha_default_emissivity: &emissivity
    reader: ctha
    units: "1"  # it has no standard name; nor has the cloud probability, which gets these colours too
    operations:
    - name: colorize
      method: *colorize
      kwargs:
        palettes:
        - colors: [[0, 34, 78], [18, 53, 112], [59, 73, 108], [87, 93, 109], [112, 113, 115],
                   [138, 134, 120], [165, 156, 116], [195, 179, 105], [225, 204, 85], [254, 232, 56]]
          min_value: 0
          max_value: 1
  ctha_default_height_uncertainty: &height_uncertainty
    reader: ctha
    standard_name: cloud_top_altitude standard_error
    operations:
    - name: colorize
      method: *colorize
      kwargs:
        palettes:
        - colors: [[20, 14, 54], [59, 15, 112], [100, 26, 128], [140, 41, 129], [183, 55, 121],
                   [222, 73, 104], [247, 112, 92], [254, 159, 109], [254, 207, 146], [252, 253, 191]]
          min_value: 0
          max_value: 3000

  # Okabe and Ito's colours, which colour-blind readers can tell apart. A meaning with no colour is transparent.
  ctha_default_cloud_mask: &cloud_mask
    reader: ctha
    standard_name: cloud_binary_mask
    operations:
    - name: color_flags
      method: &color_flags !!python/name:satpy_ctha.enhancements.color_flags
      kwargs:
        colors: {cloudy: [86, 180, 233]}
  ctha_default_method: &method
    reader: ctha
    standard_name: status_flag
    operations:
    - name: color_flags
      method: *color_flags
      kwargs:
        colors:
          opaque: [0, 114, 178]
          semi_transparent: [86, 180, 233]
          multilayer: [204, 121, 167]
          inversion: [230, 159, 0]
          overshooting: [213, 94, 0]
          window_only: [0, 158, 115]
  ctha_default_quality: &quality
    reader: ctha
    standard_name: quality_flag
    operations:
    - name: color_flags
      method: *color_flags
      kwargs:
        colors:  # of the bits that are set, the first one here
          clear: null
          space: null
          missing_data: [0, 0, 0]
          beyond_view_limit: [110, 70, 40]
          too_thin: [150, 150, 150]
          unfamiliar: [255, 255, 255]
          poor_fit: [213, 94, 0]
          multilayer: [204, 121, 167]
          steep_view: [230, 159, 0]
          missing_channel: [240, 228, 66]
          stale_nwp: [0, 114, 178]
          climatology: [86, 180, 233]
          no_flag: [0, 158, 115]
  ctha_default_phase: &phase
    reader: ctha
    standard_name: thermodynamic_phase_of_cloud_water_particles_at_cloud_top
    operations:
    - name: color_flags
      method: *color_flags
      kwargs:
        colors: {liquid: [230, 159, 0], supercooled: [0, 158, 115], ice: [86, 180, 233]}

  ctha_default_grey_window:
    standard_name: ctha_grey_window
    operations:
    - name: stretch
      method: !!python/name:satpy.enhancements.contrast.stretch
      kwargs: {stretch: crude, min_stretch: 325.0, max_stretch: 205.0}

  ctha_height_file: {<<: *height, reader: satpy_cf_nc, name: ctha_height}
  ctha_pressure_file: {<<: *pressure, reader: satpy_cf_nc, name: ctha_pressure}
  ctha_temperature_file: {<<: *temperature, reader: satpy_cf_nc, name: ctha_temperature}
  ctha_flight_level_file: {<<: *flight_level, reader: satpy_cf_nc, name: ctha_flight_level}
  ctha_emissivity_file: {<<: *emissivity, reader: satpy_cf_nc, name: ctha_emissivity}
  ctha_height_uncertainty_file: {<<: *height_uncertainty, reader: satpy_cf_nc, name: ctha_height_uncertainty}
  ctha_cloud_mask_file: {<<: *cloud_mask, reader: satpy_cf_nc, name: ctha_cloud_mask}
  ctha_method_file: {<<: *method, reader: satpy_cf_nc, name: ctha_method}
  ctha_quality_file: {<<: *quality, reader: satpy_cf_nc, name: ctha_quality}
  ctha_cloud_probability_file: {<<: *emissivity, reader: satpy_cf_nc, name: ctha_cloud_probability}
  ctha_phase_file: {<<: *phase, reader: satpy_cf_nc, name: ctha_phase}
  ctha_lower_height_file: {<<: *height, reader: satpy_cf_nc, name: ctha_lower_height}
  ctha_window_height_file: {<<: *height, reader: satpy_cf_nc, name: ctha_window_height}
  ctha_window_pressure_file: {<<: *pressure, reader: satpy_cf_nc, name: ctha_window_pressure}
  ctha_window_temperature_file: {<<: *temperature, reader: satpy_cf_nc, name: ctha_window_temperature}
  ctha_intercept_height_file: {<<: *height, reader: satpy_cf_nc, name: ctha_intercept_height}
  ctha_intercept_pressure_file: {<<: *pressure, reader: satpy_cf_nc, name: ctha_intercept_pressure}
  ctha_intercept_temperature_file: {<<: *temperature, reader: satpy_cf_nc, name: ctha_intercept_temperature}
  ctha_intercept_clusters_height_file: {<<: *height, reader: satpy_cf_nc, name: ctha_intercept_clusters_height}
  ctha_intercept_clusters_pressure_file: {<<: *pressure, reader: satpy_cf_nc, name: ctha_intercept_clusters_pressure}
  ctha_intercept_clusters_temperature_file:
    {<<: *temperature, reader: satpy_cf_nc, name: ctha_intercept_clusters_temperature}
  ctha_intercept_model_height_file: {<<: *height, reader: satpy_cf_nc, name: ctha_intercept_model_height}
  ctha_intercept_model_pressure_file: {<<: *pressure, reader: satpy_cf_nc, name: ctha_intercept_model_pressure}
  ctha_intercept_model_temperature_file: {<<: *temperature, reader: satpy_cf_nc, name: ctha_intercept_model_temperature}
  ctha_intercept_regression_height_file: {<<: *height, reader: satpy_cf_nc, name: ctha_intercept_regression_height}
  ctha_intercept_regression_pressure_file:
    {<<: *pressure, reader: satpy_cf_nc, name: ctha_intercept_regression_pressure}
  ctha_intercept_regression_temperature_file:
    {<<: *temperature, reader: satpy_cf_nc, name: ctha_intercept_regression_temperature}
  ctha_intercept_split_window_height_file: {<<: *height, reader: satpy_cf_nc, name: ctha_intercept_split_window_height}
  ctha_intercept_split_window_pressure_file:
    {<<: *pressure, reader: satpy_cf_nc, name: ctha_intercept_split_window_pressure}
  ctha_intercept_split_window_temperature_file:
    {<<: *temperature, reader: satpy_cf_nc, name: ctha_intercept_split_window_temperature}
  ctha_ratioing_height_file: {<<: *height, reader: satpy_cf_nc, name: ctha_ratioing_height}
  ctha_ratioing_pressure_file: {<<: *pressure, reader: satpy_cf_nc, name: ctha_ratioing_pressure}
  ctha_ratioing_temperature_file: {<<: *temperature, reader: satpy_cf_nc, name: ctha_ratioing_temperature}
  ctha_co2_height_file: {<<: *height, reader: satpy_cf_nc, name: ctha_co2_height}
  ctha_co2_pressure_file: {<<: *pressure, reader: satpy_cf_nc, name: ctha_co2_pressure}
  ctha_co2_temperature_file: {<<: *temperature, reader: satpy_cf_nc, name: ctha_co2_temperature}
  ctha_nsmc_height_file: {<<: *height, reader: satpy_cf_nc, name: ctha_nsmc_height}
  ctha_nsmc_pressure_file: {<<: *pressure, reader: satpy_cf_nc, name: ctha_nsmc_pressure}
  ctha_nsmc_temperature_file: {<<: *temperature, reader: satpy_cf_nc, name: ctha_nsmc_temperature}
