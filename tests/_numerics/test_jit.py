"""Compiling and caching."""

import os
import runpy
import socket

import pytest
from numba.core import caching, config

from satpy_ctha._numerics import cache, jit

OLD, NEW = "0" * 10, "1" * 10


@pytest.fixture
def is_reused(tmp_path, monkeypatch):
    """Run a kernel as a new process would, with some version of the package, and tell whether the cache had it."""

    def run(fingerprint, module="module.py"):
        monkeypatch.setattr(jit, "_fingerprint", lambda: fingerprint)
        cache.tidy.cache_clear()
        (tmp_path / module).parent.mkdir(exist_ok=True)
        if not (tmp_path / module).exists():
            (tmp_path / module).write_text("def increment(x):\n    return x + 1\n")
        increment = jit.kernel(runpy.run_path(str(tmp_path / module), run_name="__main__")["increment"])
        assert increment(1) == 2
        return bool(increment.dispatcher.stats.cache_hits)

    monkeypatch.setattr(config, "CACHE_DIR", str(tmp_path / "cache"))
    return run


def test_compiled_code_is_reused_until_the_package_changes_and_then_removed(is_reused, tmp_path):
    assert [is_reused(OLD), is_reused(OLD)] == [False, True]
    (folder,) = (tmp_path / "cache").iterdir()
    (folder / "other.function-3.py311.nbi").touch()
    assert [is_reused(NEW), is_reused(NEW)] == [False, True]
    assert [path.name for path in folder.iterdir() if NEW not in path.name] == ["other.function-3.py311.nbi"]


@pytest.mark.parametrize("sharer", ["machine", "install"])
def test_code_that_another_uses_is_kept_until_it_has_lain_for_a_month(is_reused, tmp_path, monkeypatch, sharer):
    with monkeypatch.context() as patch:
        if sharer == "machine":
            patch.setattr(socket, "gethostname", lambda: "another machine")
        else:
            patch.setattr(cache, "_PACKAGE", tmp_path / "elsewhere")
        is_reused(OLD, "module.py" if sharer == "machine" else "elsewhere/module.py")
    theirs = set(tmp_path.glob("cache/*/*"))
    is_reused(NEW)
    assert theirs < set(tmp_path.glob("cache/*/*"))
    for path in theirs:
        os.utime(path, (0, 0))
    assert is_reused(NEW)
    assert not any(path.exists() for path in theirs)


def test_a_cache_that_cannot_be_written_is_still_read(is_reused, monkeypatch):
    def refuse(self):
        raise PermissionError

    is_reused(NEW)
    monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", refuse)
    assert [is_reused(NEW), is_reused(OLD), is_reused(OLD)] == [True, False, False]


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
def test_a_damaged_cache_is_made_anew(is_reused, tmp_path, ending):
    is_reused(NEW)
    next(tmp_path.glob(f"cache/*/*.{ending}")).write_bytes(b"")
    assert [is_reused(NEW), is_reused(NEW)] == [False, True]
