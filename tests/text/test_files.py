import codecs
import gzip

import pytest

from derpp import DerppError, DerppWarning, Grammar, limits, load, save
from derpp.text.files import decode_lines, expand, read_lines, refuse_overwrite, replacing

LINES = ["The café’s open.", "", "Go\u2028on"]


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_marks_line_ends_and_gzip_change_nothing(write, end, encoding, pack):
    assert list(read_lines(write("in", pack(end.join(LINES).encode(encoding))))) == LINES


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16-le", "utf-16-be"])
def test_a_guessed_encoding_is_named(write, encoding):
    with pytest.warns(DerppWarning, match=encoding):
        assert list(read_lines(write("in", LINES[0].encode(encoding)))) == LINES[:1]


def test_a_given_encoding_overrides_and_its_faults_have_a_line(write):
    assert list(read_lines(write("in", "да".encode("koi8-r")), "koi8-r")) == ["да"]
    with pytest.raises(DerppError, match="in:2: not valid utf-8"):
        list(read_lines(write("in", b"ok\n\xff\n"), "utf-8"))


def test_characters_and_line_ends_may_straddle_chunks():
    rest = "\r\n".join(LINES).encode()
    chunks = iter([codecs.BOM_UTF8, *(bytes([byte]) for byte in rest)])
    assert list(decode_lines(chunks, "in", None)) == LINES


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"%PDF-1.7", "a PDF"),
        (b"PK\x03\x04", "zip"),
        (gzip.compress(b"x" * 99, mtime=0)[:-9], "damaged gzip"),
    ],
)
def test_what_is_not_text_is_named(write, content, cause):
    with pytest.raises(DerppError, match=cause):
        list(read_lines(write("in", content)))


def test_a_folder_gives_its_visible_files_in_order(write, tmp_path):
    files = [write(name, "") for name in ("b/2", "a", ".hidden/3", "b/1")]
    assert expand([tmp_path]) == [files[1], files[3], files[0]]


def test_a_failed_write_leaves_the_old_file_and_nothing_else(write, tmp_path):
    path = write("model", "old")
    with pytest.raises(KeyboardInterrupt), replacing(path) as file:
        file.write(b"half")
        raise KeyboardInterrupt
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_an_input_is_not_overwritten_through_a_link(write, tmp_path):
    (tmp_path / "link").symlink_to(write("in", "text"))
    with pytest.raises(DerppError, match="overwrite"):
        refuse_overwrite(tmp_path / "link", [tmp_path / "in"])


@pytest.mark.parametrize(
    ("data", "line"),
    [("naïve café ".encode() + b"\x96", "naïve café –"), ("“CAFÉ”".encode("cp1252"), "“CAFÉ”")],
)
def test_a_stray_byte_does_not_garble_the_rest_of_its_line(write, data, line):
    with pytest.warns(DerppWarning, match="cp1252"):
        assert list(read_lines(write("in", data))) == [line]


@pytest.mark.parametrize("end", ["", "\n", "\nmore"])
def test_a_line_is_refused_from_one_character_over_the_limit(write, monkeypatch, end):
    monkeypatch.setattr(limits, "LINE", size := 100_000)
    assert len(next(read_lines(write("in", "a" * size + end)))) == size
    with pytest.raises(DerppError, match=r"in:1: more than 100,000 characters"):
        list(read_lines(write("in", "a" * (size + 1) + end)))


@pytest.mark.parametrize(
    "use",
    [
        load,
        lambda name: list(read_lines(name)),
        lambda name: save(Grammar.from_string("S -> 'a'"), name),
    ],
)
def test_an_empty_name_is_called_empty(use, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(DerppError, match="name of a file or model is empty"):
        use("")
    assert not list(tmp_path.iterdir())
