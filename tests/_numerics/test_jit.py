"""Compiling and caching."""

import runpy

from numba.core.caching import CacheImpl

from satpy_ctha._numerics import jit


def test_compiled_code_is_reused_until_the_package_changes(tmp_path, monkeypatch):
    def is_reused():
        increment = jit.kernel(runpy.run_path(str(tmp_path / "module.py"), run_name="__main__")["increment"])
        increment(1)
        return bool(increment.dispatcher.stats.cache_hits)

    (tmp_path / "module.py").write_text("def increment(x):\n    return x + 1\n")
    assert [is_reused(), is_reused()] == [False, True]
    monkeypatch.setattr(jit, "_fingerprint", lambda: "upgraded")
    assert not is_reused()


def test_kernels_run_where_no_cache_can_be_written(monkeypatch):
    monkeypatch.setattr(CacheImpl, "_locator_classes", [])  # what numba finds in a read-only install with no home
    assert jit.kernel(lambda x: x + 1)(1) == 2
