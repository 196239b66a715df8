"""``satpy-ctha compile``."""

import numba

from satpy_ctha._numerics import jit

METHODS = ["window", "intercept", "intercept_split_window", "ratioing", "co2", "nsmc"]


def test_a_real_scan_by_day_needs_no_code_that_compile_has_left_out(command, data_dir, tmp_path, monkeypatch):
    def note(kernel, *args):
        called.add((kernel.__name__, *map(numba.typeof, args)))
        return kernel.dispatcher(*args)

    called = set()
    monkeypatch.setattr(jit._Kernel, "__call__", note)
    assert command("compile").status == 0
    compiled, called = called, set()
    folders = [data_dir / kind / "g17_m1_20191027_2000" for kind in ("scenes", "labelled")]
    products = ["ctha_height", "ctha_phase", "ctha_lower_height", *(f"ctha_{method}_height" for method in METHODS)]
    assert command("run", *folders, "-o", tmp_path, "--format", "netcdf", "--products", *products).status == 0
    assert called
    assert called - compiled == set()
