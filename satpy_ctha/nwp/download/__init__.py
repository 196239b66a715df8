"""Download the NWP for a time from a public source, as the setting `ctha.nwp_download` asks.

`choosing` picks the valid times and runs, `forecasts` and `era5` know the sources, `cache` keeps the files, and
`service` is the only module that touches the network.
"""
