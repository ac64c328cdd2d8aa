"""The C++ scanner against the same rules in Python, whose numbers are those of `float`."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from aquifit import _core
from aquifit.io.lines import split, to_number

NUMBERS = st.one_of(
    st.floats(allow_nan=False, allow_infinity=False).map(repr),
    st.from_regex(r"[-+]?[0-9]{0,22}\.?[0-9]{0,22}([eEdD]?[-+]?[0-9]{1,3})?", fullmatch=True),
)
TEXT = st.lists(NUMBERS | st.text(" \t\r\n,'\"#!/*.-+eDa19", max_size=4)).map(" ".join)


@settings(max_examples=500, deadline=None, derandomize=True)
@given(TEXT)
def test_words_and_numbers(text):
    rows = [words for line in text.split("\n") if (words := split(line))]
    words = [word for row in rows for word in row]
    _, starts, values, others, _ = _core.scan_rows(text.encode(), 0, len(text), 999, False)
    assert np.diff(starts).tolist() == list(map(len, rows))
    expected = [None if word != word.strip() else to_number(word) for word in words]
    np.testing.assert_array_equal(values, np.array(expected, float))
    assert others == [w.encode() for w, n in zip(words, expected, strict=True) if n is None]


def scanned(text, size, row_length, whole=False):
    values = np.zeros(size)
    return *_core.scan_array(text, 0, len(text), row_length, whole, values), values.tolist()


def test_an_array_is_filled_row_by_row_as_fortran_does():
    text = b"1 2*3.5 ignored\n# note\n4,5D-1\r\n6 7"
    assert scanned(text, 6, 3)[::3] == (6, [1, 3.5, 3.5, 4, 0.5, 6])
    assert scanned(b"1 2\n3 x", 4, 2)[:3] == (3, b"x", 1)
    assert scanned(b"1 2.5", 2, 2, whole=True)[:2] == (1, b"2.5")
    assert scanned(b"1 2", 4, 2)[:2] == (2, None)


def test_a_repeat_count_takes_no_memory_and_stays_within_the_array():
    assert scanned(b"2000000000*7", 3, 3)[::3] == (3, [7, 7, 7])


def test_a_repeated_word_and_a_repeat_count_do_not_mix():
    assert scanned(b"2 2 2*3 2*3 3 3", 8, 8)[-1] == [2, 2, 3, 3, 3, 3, 3, 3]


@settings(max_examples=500, deadline=None, derandomize=True)
@given(st.floats())
def test_a_value_is_written_as_python_writes_it(value):
    text = _core.format_array(np.array([value, value, -value]), 3, 3).decode()
    assert text.replace("-nan", "nan") == f"{value!r} {value!r} {-value!r}\n"


def test_a_written_row_starts_on_a_new_line():
    assert _core.format_array(np.arange(6.0), 3, 2) == b"0.0 1.0\n2.0\n3.0 4.0\n5.0\n"
