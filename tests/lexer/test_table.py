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
        ("1 2\n\n3\n", "t.txt:3: this row has 1 values"),
        ("1 2\n3 x\n", "t.txt:2: column 2 has 'x'"),
        ("1;2,500\n3;4,250\n", "t.txt:1: the comma in 2,500"),
        ("only words\n", "no rows of numbers"),
    ],
)
def test_a_bad_row_is_refused_with_its_line(data, words):
    with pytest.raises(UserError, match=words):
        table(data).numbers(1)
