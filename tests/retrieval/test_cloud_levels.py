import numpy as np
import pytest

from satpy_ctha.retrieval.cloud_levels import flight_level, tropopause_level


@pytest.mark.parametrize(("pressure", "level"), [(1013.25, 0), (696.8, 100), (300.9, 300), (187.5, 400), (116.0, 500)])
def test_flight_levels_of_the_icao_table(pressure, level):
    assert flight_level(np.array(pressure)) == pytest.approx(level, abs=0.1)


def test_tropopause_ignores_a_low_inversion_and_a_slowly_cooling_stratosphere():
    pressure, height = np.float32([[100, 200, 300, 700, 900]]), np.float32([[16000, 12000, 9000, 3000, 1000]])
    assert tropopause_level(pressure, height, np.float32([[214, 217, 230, 250, 225]])) == [1]
