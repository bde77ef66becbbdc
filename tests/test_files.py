import os

import pytest

from episym import EpisymError
from episym.files import write_atomically


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    (path := tmp_path / "result.csv").write_text("old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(EpisymError, match="result.csv: cannot be written: No space"):
        write_atomically(path, "new")
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("result.csv", "old")]


@pytest.mark.parametrize("path", [None, 3, b"m.epi", "m\0.epi"])
def test_what_is_no_path_is_refused(path):
    with pytest.raises(EpisymError, match="is not a path"):
        write_atomically(path, "text")
