enhancements:
  # With no entry of its own, a variant has the colours of the product that it varies.
  small_box_height:
    name: small_box_height
    operations:
    - name: colorize
      method: !!python/name:satpy.enhancements.colormap.colorize
      kwargs:
        palettes:
        - {colors: blues, min_value: 0, max_value: 14000}
