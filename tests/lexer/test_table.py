import pytest

from tkdsu import UserError
from tkdsu.lexer.table import read_table


def table(data):
    with open("t.txt", "wb") as file:
        file.write(data if isinstance(data, bytes) else data.encode())
    return read_table("t.txt")


@pytest.mark.parametrize(
    "data",
    [
        "1 2.5\n3 4.25\n",
        "1\t2.5\r3\t4.25",
        "\ufeff1,2.5\r\n3, 4.25\r\n",
        "1;2,5;;\n;;;\n3;4,25;;\n",
        "1 2,5\n3 4,25\n".encode("utf-16"),
        'Line 7\n\nA,B\n"1","2,5"\n"3","4,25"\n',
        "# picks\nA B\n1 2.5 # first\n\n3 4.25\n",
    ],
)
def test_a_table_gives_the_same_numbers_however_it_was_saved(data):
    found = table(data)
    assert (found.numbers(0), found.numbers(1)) == ([1, 3], [2.5, 4.25])
    assert found.find("b") == (1 if "B" in str(data) else None)


@pytest.mark.parametrize(
    "data, words",
    [
        ("1 2\n\n3\n", "t.txt:3: this row has 1 value,"),
        ("1 2\n3 x\n", "t.txt:2: column 2 has 'x'"),
        ("1;2,500\n3;4,250\n", "t.txt:1: the comma in 2,500"),
        ("only words\n", "no rows of numbers"),
    ],
)
def test_a_bad_row_is_refused_with_its_line(data, words):
    with pytest.raises(UserError, match=words):
        table(data).numbers(1)


@pytest.mark.parametrize(
    "data, heading, rows",
    [
        ("# x y\n1 2\n", ("x", "y"), [["1", "2"]]),
        ("Shot #,x\n(m),(m)\n1,2\n", ("Shot #", "x"), [["1", "2"]]),
        ("time (s) source (m)\n1 2\n", ("time (s)", "source (m)"), [["1", "2"]]),
        ("x\t\ty\n1\t\t2\n1000000\t3\n", ("x", "y"), [["1", "2"], ["1000000", "3"]]),
        ("a\tb\tc\n1\t\t2\n3\t4\t\n", ("a", "b", "c"), [["1", "", "2"], ["3", "4", ""]]),
        ("1,,\n2,3,\n", (), [["1", ""], ["2", "3"]]),
        (
            "A near gate 7\nB by road 8\n",
            (),
            [[*["A", "near", "gate", "7"]], [*["B", "by", "road", "8"]]],
        ),
        ('"west end" 1\n"east end" 2\n', (), [["west end", "1"], ["east end", "2"]]),
        ("Line 7, shot in May; wet\n1 2\n3 4\n", (), [["1", "2"], ["3", "4"]]),
        ("x,y\n1,2\n#N/A,3\n", ("x", "y"), [["1", "2"], ["#N/A", "3"]]),
        ("1;606,457\n2;566245,876\n", (), [["1", "606.457"], ["2", "566245.876"]]),
    ],
)
def test_headings_and_cells(data, heading, rows):
    found = table(data)
    assert (found.heading, list(found.rows)) == (heading, rows)


@pytest.mark.parametrize("first", ["O.5 2", "0.5 2OO", "0.5", "n/a 2", "0.5 2 3", "O.5 2 x"])
def test_a_bad_first_row_is_not_taken_for_a_title(first):
    with pytest.raises(UserError, match="t.txt:1: "):
        found = table(f"{first}\n1 2\n3 4\n")
        found.numbers(0), found.numbers(1)


@pytest.mark.parametrize("data", ["1\t1 500\n2\t2 500\n", "1 1\xa0500\n2 2\xa0500\n"])
def test_a_space_between_thousands_does_not_make_a_column(data):
    with pytest.raises(UserError, match="t.txt:1: column 2 has '1"):
        table(data).numbers(1)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_lines_are_counted_from_piece_to_piece(encoding, monkeypatch):
    monkeypatch.setattr("tkdsu.lexer.text.PIECE_BYTES", 31)
    rows = [f"{number};{number},5" for number in range(50)]
    found = table("\r\n".join(["a;b", *rows]).encode(encoding))
    assert found.lines == list(range(2, 52))
    assert found.numbers(1) == [number + 0.5 for number in range(50)]
