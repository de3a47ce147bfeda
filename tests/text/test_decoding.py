import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cpsched.errors import InputError
from cpsched.text.decoding import decode

TEXT = "id,name\n1,Liège\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
def test_unicode_with_any_mark_and_line_end(encoding, mark, end, caplog):
    assert decode((mark + TEXT.replace("\n", end)).encode(encoding), "f") == TEXT
    assert not caplog.text


@pytest.mark.parametrize(
    ("text", "page"),
    [
        ("Travaux prévus à Liège – 5 €", "cp1252"),
        ("Köln Süd; Gießen", "cp1252"),
        ("Michałowice; Podkowa Leśna", "cp1250"),
        ("Břeclav; Plzeň; Děčín", "cp1250"),
        ("Москва; Тверь; Санкт-Петербург", "cp1251"),
    ],
)
def test_a_code_page_is_taken_only_with_a_note(text, page, caplog):
    assert decode(text.encode(page), "f.csv") == text
    assert f"f.csv: not UTF-8, so read as {page}" in caplog.text


def test_an_unclear_code_page_is_refused_until_it_is_named():
    data = "id\n東京駅".encode("cp932")
    with pytest.raises(InputError, match="f: line 2: .*--encoding"):
        decode(data, "f")
    assert decode(data, "f", "cp932") == "id\n東京駅"


def test_a_named_code_page_leaves_unicode_files_alone():
    assert decode(TEXT.encode(), "f", "cp1250") == TEXT


@pytest.mark.parametrize(
    ("data", "encoding", "message"),
    [
        ("Liège\n".encode() + "Liège".encode("cp1252"), None, "line 2: .* mixes encodings"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", None, "not a text file"),
        (b"a", "klingon", "not a known encoding"),
        (b"a", "base64", "not a known encoding"),
    ],
)
def test_refusals(data, encoding, message):
    with pytest.raises(InputError, match=message):
        decode(data, "f", encoding)


@settings(max_examples=200, deadline=None, derandomize=True)
@given(st.binary())
def test_any_bytes_give_text_or_a_clear_error(data):
    try:
        assert "\r" not in decode(data, "f")
    except InputError as error:
        assert all(fault.file == "f" and fault.remedy for fault in error.faults)
