import pytest

from tkdsu.errors import UserError
from tkdsu.lexer.text import MAX_BYTES, read_text

TEXT = 'suplane \\\n  nt=9 |\nsuximage title="Données"\n'


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "latin-1"]
)
def test_every_way_of_saving_gives_the_same_text(tmp_path, encoding, newline):
    (tmp_path / "f").write_bytes(TEXT.replace("\n", newline).encode(encoding))
    assert read_text("f", "flow file") == TEXT


def test_a_line_in_a_windows_code_page_does_not_garble_the_others(tmp_path):
    (tmp_path / "f").write_bytes("# “é”\n".encode("cp1252") + "é\n".encode())
    assert read_text("f", "flow file") == "# “é”\né\n"


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"\1\0\0\0" + bytes(300), "binary file, not a flow file"),
        (b"\0\0\0\1" + bytes(300), "binary file, not a flow file"),
        (b"#" * (MAX_BYTES + 1), "over 4 MiB"),
    ],
    ids=["little-endian traces", "big-endian traces", "large"],
)
def test_a_file_that_is_no_small_text_is_refused(tmp_path, data, cause):
    (tmp_path / "f").write_bytes(data)
    with pytest.raises(UserError, match=cause):
        read_text("f", "flow file")


@pytest.mark.parametrize(
    ("path", "cause"), [("none", "No such file"), (".", "directory"), ("/dev/zero", "binary")]
)
def test_a_path_that_is_no_file_is_refused(path, cause):
    with pytest.raises(UserError, match=cause):
        read_text(path, "flow file")
