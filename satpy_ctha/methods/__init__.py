"""From radiances to cloud tops: plain functions on arrays, one file a method.

Profiles and opaque-cloud curves run from the top down. A *level* is a fractional index into them, NaN for no
answer. Radiances are in mW m-2 sr-1 (cm-1)-1, temperatures in K, pressures in hPa and heights in m.
"""
