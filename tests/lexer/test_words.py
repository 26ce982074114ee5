import random
import subprocess

import pytest

from tkdsu.errors import UserError
from tkdsu.lexer.quoting import from_field, quote, to_field
from tkdsu.lexer.scanner import Lexer
from tkdsu.lexer.symbols import Symbols

VALUES = {"A": "a", "AB": " x  y ", "E": "", "F": "dir/line.1.su", "Q": "'q' \"r\" $A"}
AWKWARD = [*"\"'$;| \t\n\\#&<>()*?~`{}=@:é“−x1", "$A", "${A}", "name="]


def values(word):
    return [field.text for field in Symbols(VALUES).fields(word)]


def random_word(rng, depth=0, quoted=False):
    def piece():
        name = rng.choice([*VALUES, "UNSET"])
        kind = rng.randrange(7 if depth < 2 else 4)
        if kind == 0:
            return rng.choice(["x", "1", "=", ",", ".", "/", "é", "%", "x#", "$/", "\\\n" + "y"])
        if kind == 1:
            return "\\" + rng.choice("$\"\\ ;|n'")
        if kind == 2:
            return rng.choice([f"${name}", f"${{{name}}}"])
        if kind == 3:
            return rng.choice([" ", ";", "|", "\n"] if quoted else ["''", "'$A \\'", "'\"\n'"])
        if kind == 4 and not quoted:
            return f'"{random_word(rng, depth + 1, True)}"'
        if kind == 5:
            return f"${{{name}{rng.choice(['%.*', '%%.*', '#*/', '##*.', '%$A'])}}}"
        operand = " ".join(random_word(rng, depth + 1, quoted) for _ in range(rng.randrange(3)))
        return f"${{{name}{rng.choice([':-', '-', ':+', '+'])}{operand}}}"

    return "".join(piece() for _ in range(rng.randint(1, 4)))


def test_words_expand_as_sh_expands_them():
    rng = random.Random(1)
    words = [random_word(rng) for _ in range(1500)]
    words += ["~", "~/a", "a~", "'~'", "~'/a'", "~root/a", "~no-such-user", "x=~", "${#F}", '"$#"']
    script = "".join(f"{name}={quote(value)}\n" for name, value in VALUES.items())
    script += "show() { for a; do printf '%s\\1' \"$a\"; done; printf '\\2'; }\n"
    script += "".join(f"show {word}\n" for word in words)
    shown = subprocess.run(["sh"], input=script, text=True, capture_output=True, check=True).stdout
    for word, line in zip(words, shown.split("\2")[:-1], strict=True):
        token, _ = Lexer(word)
        assert values(token.text) == line.split("\1")[:-1], word


def test_quote_inverts_the_lexer():
    rng = random.Random(2)
    for _ in range(1000):
        text = "".join(rng.choices(AWKWARD, k=rng.randrange(6)))
        token, _ = Lexer(quote(text))
        assert values(token.text) == [text]


def test_a_word_keeps_its_value_through_a_field():
    rng = random.Random(3)
    for _ in range(1000):
        pieces = (quote("".join(rng.choices(AWKWARD, k=2))), '"$A"', '"${U:-d e}"', "'\\'")
        word = "x" + "".join(rng.choices(pieces, k=3))
        assert values(from_field(to_field(word))) == values(word), word


@pytest.mark.parametrize(
    ("word", "shown"),
    [('"a b"', "a b"), ("$N", "$N"), ("'$5'", r"\$5"), ('"$N"x', "${N}x"), (r"'a\b'", r"a\b")],
)
def test_a_field_shows_variables_but_no_quotes(word, shown):
    assert to_field(word) == shown
    assert from_field(shown, word) == word


def test_what_is_typed_in_a_field_is_one_argument(monkeypatch):
    monkeypatch.setenv("HOME", "/home/me")
    assert values(from_field("$AB; `b` $(c) 5$")) == [" x  y ; `b` $(c) 5$"]
    assert values(from_field("~/my line.su")) == ["/home/me/my line.su"]
    with pytest.raises(UserError, match=r"\$\{NAME\}"):
        from_field("${a b}")
