"""Whole files, and what a killed process leaves."""

import os
import subprocess
import sys

from satpy_ctha.cli.drafts import remove_leftovers, whole_file

WRITER = """
import sys
from satpy_ctha.cli.drafts import whole_file
with whole_file(sys.argv[1]) as draft:
    draft.write_text("half")
    print(flush=True)
    sys.stdin.read()
"""


def test_a_kill_keeps_the_old_file_and_only_then_is_the_draft_removed(tmp_path):
    old = tmp_path / "result.nc"
    old.write_text("old")
    with subprocess.Popen([sys.executable, "-c", WRITER, old], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as writer:
        writer.stdout.readline()
        remove_leftovers(tmp_path)
        assert [path.read_text() for path in tmp_path.glob(".*/result.nc")] == ["half"]
        writer.kill()
    remove_leftovers(tmp_path)
    assert (list(tmp_path.iterdir()), old.read_text()) == ([old], "old")


def test_a_draft_of_this_process_is_kept(tmp_path):
    with whole_file(tmp_path / "result.nc") as draft:
        draft.write_text("new")
        remove_leftovers(tmp_path)
    assert (tmp_path / "result.nc").read_text() == "new"


def test_another_machines_draft_is_kept_for_a_day(tmp_path):
    folder = tmp_path / ".unfinished-abc"
    folder.mkdir()
    (folder / ".host").write_text("another machine")
    remove_leftovers(tmp_path)
    assert folder.exists()
    for path in (folder / ".host", folder):
        os.utime(path, (0, 0))
    remove_leftovers(tmp_path)
    assert not folder.exists()
