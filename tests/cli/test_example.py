import pytest

from cpsched import load
from cpsched.cli.example import bundled
from tests.formats.native.edits import STARTER


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_each_listed_example_is_copied_out_and_loads(cli):
    listed = cli("example", "--json").json
    assert [each["name"] for each in listed] == [*bundled(), "workbook"]
    for each in listed:
        assert each["title"]
        assert load(cli("example", each["name"], "--json").json["file"]).trains


def test_a_copy_keeps_its_comments_and_replaces_nothing(cli, tmp_path):
    assert cli("example", "tamping").status == 0
    assert (tmp_path / "tamping.toml").read_bytes() == STARTER.read_bytes()
    outcome = cli("example", "crews", "-o", "tamping.toml")
    assert outcome.status == 2 and "exists" in outcome.err
    assert (tmp_path / "tamping.toml").read_bytes() == STARTER.read_bytes()


def test_an_unknown_name_gets_the_nearest(cli):
    assert "Did you mean 'tamping'?" in cli("example", "tampng").err
