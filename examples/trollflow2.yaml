# A trollflow2 product list. Messages name only satellite files, so the NWP comes from a setting:
#
#   export SATPY_CONFIG_PATH=examples/config
#   export SATPY_CTHA__NWP_FILES='/data/gfs/gfs.{start_time:%Y%m%d%H}.f{step:03d}.grib2'
#   satpy_cli -p examples/trollflow2.yaml -m '{"start_time": "2019-10-27T20:00:27"}' OR_ABI-L1b-*.nc
product_list:
  output_dir: ctha-chain
  use_tmp_file: true
  reader: abi_l1b
  resampler: nearest
  radius_of_influence: 5000
  # Retrieve on the satellite's own pixels, then resample. With true, the channels are resampled first.
  delay_composites: false

  areas:
    california:
      areaname: california
      products:
        ctha_height:
          productname: height
          formats:
            - format: tif
              writer: geotiff
              fname_pattern: "{start_time:%Y%m%d_%H%M}_{areaname}_{productname}.{format}"
            - format: tif
              writer: geotiff
              enhance: false
              dtype: !!python/name:numpy.float32
              fname_pattern: "{start_time:%Y%m%d_%H%M}_{areaname}_{productname}_metres.{format}"
        ? !!python/tuple [ctha_height, ctha_pressure, ctha_temperature, ctha_quality]
        : productname: cloud_tops
          formats:
            - format: nc
              writer: cf
              header_attrs: {Conventions: CF-1.9, title: Cloud tops}
              fname_pattern: "{start_time:%Y%m%d_%H%M}_{areaname}_{productname}.{format}"

workers:
  - fun: !!python/name:trollflow2.plugins.create_scene
  - fun: !!python/name:trollflow2.plugins.load_composites
  - fun: !!python/name:trollflow2.plugins.resample
  - fun: !!python/name:trollflow2.plugins.save_datasets
