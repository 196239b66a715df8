# Another spelling of FY-2's imager.
sensor_name: vissr/svissr
