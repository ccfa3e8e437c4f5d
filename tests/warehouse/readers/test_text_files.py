import pytest

from roundcast.disk.textfiles import csv_safe, decode, read_text
from roundcast.messages.errors import InputError
from roundcast.validation import limits

TEXT = 'reason = "Preços não caem: “€5” ação"\nvalue = 1\n'


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_encoding_and_line_ends_do_not_change_the_text(tmp_path, caplog, encoding, end):
    path = tmp_path / "a.toml"
    path.write_bytes(TEXT.replace("\n", end).encode(encoding))
    assert read_text(path) == TEXT
    assert ("cp1252" in caplog.text) == (encoding == "cp1252")


WORDS = {
    "cp1252": ["preços", "Café", "Año", "Índice", "März", "€5", "“core”", "m²", "1\u00a0200"],
    "cp1250": ["Změna cen", "październik"],
    "cp1251": ["Цены", "Инфляция"],
    "cp1253": ["Πληθωρισμός"],
    "cp1254": ["İşsizlik"],
    "cp1255": ["מדד המחירים"],
    "cp1256": ["التضخم"],
    "cp874": ["ดัชนีราคา"],
    "cp932": ["消費者物価", "①消費者物価指数"],
    "gbk": ["物价指数"],
    "cp949": ["물가"],
    "cp950": ["消費者物價指數"],
}
FIGURES = "".join(f"{1900 + year},{year / 7:.3f}\n" for year in range(120))


@pytest.mark.parametrize(("encoding", "words"), WORDS.items())
@pytest.mark.parametrize(
    "layout", ['reason = "{}"\n', "var y; // {}\nvarexo e;\n", "year,{}\n" + FIGURES], ids=range(3)
)
def test_one_word_outside_ascii_is_read_as_it_was_written(encoding, words, layout):
    for text in map(layout.format, words):
        for saved_as in (encoding, "utf-8"):
            assert decode(text.encode(saved_as), "a.csv", cure="") == text


@pytest.mark.parametrize(
    "text", ["", "a", "a+AGE-b ~{x~}", "# coding: latin-1\né", FIGURES * 300 + "é"], ids=range(5)
)
def test_ascii_and_utf_8_are_never_taken_for_anything_else(caplog, text):
    assert decode(text.encode(), "a.csv", cure="") == text
    assert not caplog.text


def test_a_stated_encoding_is_obeyed_unless_the_file_has_a_mark(caplog):
    for encoding in ("cp1252", "cp850", "mac-roman", "utf-16-be", "utf-32-le"):
        assert decode("£m".encode(encoding), "a.csv", cure="", encoding=encoding) == "£m"
    for marked in ("utf-8", "utf-16-le", "utf-16-be"):
        assert decode("\ufeff£m".encode(marked), "a.csv", cure="", encoding="cp1250") == "£m"
    assert not caplog.text
    with pytest.raises(InputError, match=r"a\.csv, line 2: .*encoding"):
        decode("a\n£m".encode("cp1252"), "a.csv", cure="", encoding="utf-8")


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be", "utf-32"])
def test_utf_32_and_unmarked_utf_16_are_refused_rather_than_garbled(tmp_path, encoding):
    (path := tmp_path / "a.toml").write_bytes(TEXT.encode(encoding))
    with pytest.raises(InputError, match=r"a\.toml.*Save the file as UTF-8"):
        read_text(path)


def test_non_breaking_spaces_are_spaces_except_in_quoted_text(tmp_path):
    (path := tmp_path / "a.toml").write_text('a\u00a0=\u202f"5\u00a0%"', encoding="utf-8")
    assert read_text(path) == 'a = "5\u00a0%"'


def test_missing_unreadable_and_oversized_files_are_input_errors(tmp_path):
    (tmp_path / "big").write_bytes(b" " * (limits.TEXT_BYTES + 1))
    for name, cause in {"absent": "no such file", ".": "cannot be read", "big": "limit of 5 MB"}.items():
        with pytest.raises(InputError, match=cause):
            read_text(tmp_path / name)


def test_formulas_stay_text_and_numbers_stay_numbers():
    for text in ["=CMD()", "+A1", "-1+A1", "@SUM(A1)", " =1", "\t1"]:
        assert csv_safe(text) == "'" + text
    for text in ["-1.5", "+2e-3", "cpi", "a=b", ""]:
        assert csv_safe(text) == text
