import pytest

from cpsched.errors import InputError
from cpsched.formats.tables.rows import read_columns


def read(text):
    return list(read_columns(text.encode(), "f", ["stop_id", "name", "absent"], required=["stop_id"]))


@pytest.mark.parametrize(
    "text",
    [
        "stop_id,name\n1,A b\n",
        "Stops, all of them\n\nNAME ;x;Stop ID\n;;\n A b ;1,5,6;1",
        'stop_id\tnote\tname\t\n1\t"two\nlines"\t "A b" \n',
        "sep=|\nstop_id|name\n1|A b||\n",
    ],
)
def test_the_same_cells_from_any_layout(text):
    assert [cells for _, cells in read(text)] == [("1", "A b", "")]


def test_rows_are_numbered_as_in_a_spreadsheet():
    assert [number for number, _ in read('stop_id,name\n1,"a\nb"\n\n2\n')] == [2, 4]


def test_a_file_of_many_chunks_loses_no_row():
    rows = read("stop_id,name\n" + "".join(f'{n},"a\nb"\n' for n in range(40_000)))
    assert [cells[:2] for _, cells in rows] == [(str(n), "a\nb") for n in range(40_000)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('stop_id,name\n1,"A\n2,B\n', "row 2: a quotation mark"),
        ("stop_id,name\n1,A,b\n", "row 2: the row has more cells"),
        ("stop,name\n1,A\n", "row 1: the header has no column 'stop_id'"),
        ("stop_id,name,Name\n", "two columns"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        read(text)
