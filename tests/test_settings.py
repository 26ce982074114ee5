import pytest

from tkdsu import settings


@pytest.fixture(autouse=True)
def file(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path))
    return tmp_path / "tkdsu" / "settings.json"


def test_each_choice_is_remembered_beside_the_others():
    settings.remember("reuse", False)
    settings.remember("size", 3)
    assert (settings.recall("reuse", True), settings.recall("size", 0)) == (False, 3)
    assert settings.recall("other", "default") == "default"


@pytest.mark.parametrize("text", ["", "[1]", '{"size": "three"}', '{"size": true}', "\udcff"])
def test_a_damaged_file_gives_the_default_and_can_be_written_again(file, text, capsys):
    file.parent.mkdir()
    file.write_text(text, errors="surrogateescape")
    assert settings.recall("size", 7) == 7
    assert str(file) in capsys.readouterr().err
    settings.remember("size", 3)
    assert settings.recall("size", 7) == 3


def test_a_whole_number_may_be_typed_with_an_exponent(file, capsys):
    file.parent.mkdir()
    file.write_text('{"size": 5e9}')
    assert repr(settings.recall("size", 7)) == "5000000000"
    assert settings.recall("other", 7) == 7 and not capsys.readouterr().err
