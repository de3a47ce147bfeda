import errno
import subprocess
import sys

import pytest

from cpsched import InputError, limits
from cpsched.text.files import read_bytes, replacing, require_writable, write_text


@pytest.fixture
def old(tmp_path):
    (tmp_path / "plan.json").write_text("old")
    return tmp_path / "plan.json"


def test_a_failed_write_leaves_the_old_file_and_nothing_else(old):
    with pytest.raises(InputError, match="plan.json.*no space"), replacing(old) as draft:
        draft.write_text("half")
        raise OSError(errno.ENOSPC, "No space left on device")
    assert old.read_text() == "old"
    assert list(old.parent.iterdir()) == [old]


def test_a_process_that_dies_while_writing_leaves_the_old_file(old):
    script = """
import os, sys
from cpsched.text.files import replacing
with replacing(sys.argv[1]) as draft:
    draft.write_text("half")
    os._exit(9)
"""
    assert subprocess.run([sys.executable, "-c", script, old]).returncode == 9
    assert old.read_text() == "old"


def test_replacing_keeps_permissions_and_links(old):
    old.chmod(0o640)
    link = old.with_name("link.json")
    link.symlink_to(old)
    write_text(link, "new")
    assert (old.read_text(), old.stat().st_mode & 0o777, link.is_symlink()) == ("new", 0o640, True)


@pytest.mark.parametrize(("name", "words"), [("none/plan.json", "no folder"), (".", "is a folder")])
def test_an_unusable_output_is_found_early(tmp_path, name, words):
    with pytest.raises(InputError, match=words):
        require_writable(tmp_path / name)


def test_a_missing_file_gets_the_nearest_name(old):
    with pytest.raises(InputError, match="Did you mean 'plan.json'"):
        read_bytes(old.with_name("plna.json"))


def test_a_file_past_the_limit_is_refused(old):
    with old.open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(InputError, match="limit of 50 MB"):
        read_bytes(old)


def test_a_new_file_is_drafted_with_the_ordinary_permissions_of_its_folder(tmp_path):
    (tmp_path / "folder").mkdir()
    (tmp_path / "file").touch()
    with replacing(tmp_path / "new") as draft:
        assert draft.parent.stat().st_mode == (tmp_path / "folder").stat().st_mode
        draft.write_text("new")
    assert (tmp_path / "new").stat().st_mode == (tmp_path / "file").stat().st_mode
