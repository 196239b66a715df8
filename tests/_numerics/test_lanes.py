import numpy as np

from satpy_ctha._numerics.jit import leaf
from satpy_ctha._numerics.lanes import LANES, any_greater, exp, floor, larger, least, load, smaller, splat, sqrt, store


def operations(values, out):
    for p in range(0, len(values), LANES):
        value = load(values, p)
        store(out, (0, p), exp(value))
        store(out, (1, p), sqrt(abs(value)))
        store(out, (2, p), floor(value))
        store(out, (3, p), larger(value, 3) / 2 - smaller(1 - value, 7))
        store(out, (4, p), splat(least(value)) * any_greater(value, 50))


def test_the_machine_code_does_what_numpy_does():
    values, (ours, numpys) = (
        np.linspace(-86, 86, 40 * LANES, dtype=np.float32),
        np.zeros((2, 5, 40 * LANES), np.float32),
    )
    leaf(operations)(values, ours)
    operations(values, numpys)
    np.testing.assert_allclose(ours, numpys, rtol=1e-6)
