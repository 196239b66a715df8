"""The climatology's seas and lakes."""

import datetime as dt

import numpy as np
import pytest

from satpy_ctha.nwp import select_atmosphere
from satpy_ctha.nwp.climatology import Climatology
from satpy_ctha.radiance import PRESSURE_LEVELS


def surface(places, month, hour=12):
    longitude, latitude = np.array(places, float).T
    return select_atmosphere(None, dt.datetime(2021, month, 15, hour)).columns(longitude, latitude, PRESSURE_LEVELS)


def test_the_gulf_stream_has_its_cold_wall():
    stream, shelf = surface([(-68, 37.5), (-68, 42.5)], 2).skin_temperature
    assert 291 < stream < 296
    assert stream - shelf > 12


def test_water_wells_up_off_california():
    coast, offshore = surface([(-124.2, 38.5), (-135, 38.5)], 7).skin_temperature
    assert offshore - coast > 4


def test_pack_ice_is_far_colder_than_the_water_under_it():
    assert surface([(180, 82)], 1).skin_temperature[0] < 255


def test_a_high_lake_is_cool_and_has_no_daily_cycle():
    titicaca = [(-69.4, -15.8)]
    day, night = surface(titicaca, 1, 18), surface(titicaca, 1, 8)
    assert day.surface_height[0] == pytest.approx(3812, abs=30)
    assert 279 < day.skin_temperature[0] < 290  # the Pacific at this latitude has 295 K
    assert day.skin_temperature == pytest.approx(night.skin_temperature, abs=0.1)


def test_great_slave_lake_freezes_and_michigan_does_not():
    slave, michigan = surface([(-114.5, 61.4), (-87, 43.5)], 2).skin_temperature
    assert slave < 260
    assert 273 < michigan < 279


def test_the_winter_sea_off_japan_is_far_warmer_than_its_air():
    climate = Climatology(np.array([135.0, -150.0]), np.array([38.0, 10.0]), dt.datetime(2021, 1, 15))
    japan, tropics = climate.skin_excess(np.zeros(2))
    assert japan > 4
    assert 0 < tropics < 2
