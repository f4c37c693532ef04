import gzip
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from derpp import DerppError, DerppWarning, Grammar, limits, load, save
from derpp.files.decoding import decode_lines
from derpp.files.paths import expand, refuse_overwrite
from derpp.files.reading import read_lines
from derpp.files.writing import replacing
from tests.support.places import SUSHI

LINES = ["The café’s open.", "", "Go\u2028on"]


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_marks_line_ends_and_gzip_change_nothing(write, end, encoding, pack):
    assert list(read_lines(write("in", pack(end.join(LINES).encode(encoding))))) == LINES


RUSSIAN = "Паром вышел из гавани до рассвета, и никто на борту не спал."
JAPANESE = "フェリーは夜明け前に港を出たが、船の中では誰も眠らなかった。"
POLISH = "Prom odpłynął z portu przed świtem, a nikt na pokładzie nie zmrużył oka."
TEXTS = {
    **dict.fromkeys(["cp1252", "utf-16-le", "utf-16-be"], LINES[0]),
    **dict.fromkeys(["cp1251", "koi8-r", "cp866", "iso8859-5", "mac-cyrillic"], RUSSIAN),
    **dict.fromkeys(["cp932", "euc-jp", "iso2022-jp"], JAPANESE),
    **dict.fromkeys(["cp1250", "iso8859-2"], POLISH),
    "gb18030": "渡轮在天亮以前离开了港口，船上没有一个人睡觉。",
    "big5": "渡輪在天亮以前離開了港口，船上沒有一個人睡覺。",
}


@pytest.mark.parametrize("encoding", TEXTS)
def test_a_guessed_encoding_is_right_and_is_named(write, encoding):
    with pytest.warns(DerppWarning, match="read as"):
        assert list(read_lines(write("in", TEXTS[encoding].encode(encoding)))) == [TEXTS[encoding]]


@pytest.mark.filterwarnings("ignore:.*read as")
@pytest.mark.parametrize("encoding", [name for name in TEXTS if not name.startswith("utf")])
def test_too_little_to_go_by_is_refused_and_never_garbled(write, encoding):
    for length in range(2, 20):
        text = TEXTS[encoding][:length] + "\n"
        try:
            assert list(read_lines(write("in", text.encode(encoding)))) == [text[:-1]]
        except DerppError as error:
            assert "--encoding" in str(error)


def test_a_given_encoding_overrides_and_its_faults_have_a_line(write):
    assert list(read_lines(write("in", "да".encode("koi8-r")), "koi8-r")) == ["да"]
    with pytest.raises(DerppError, match="in:2: not valid utf-8"):
        list(read_lines(write("in", b"ok\n\xff\n"), "utf-8"))


@given(st.text("aé\r\n\ufeff\u2028", max_size=20), st.integers(1, 5), st.booleans())
def test_characters_line_ends_and_marks_may_straddle_chunks(text, size, ends):
    data = f"first{text}last".encode()
    chunks = (data[at : at + size] for at in range(0, len(data), size))
    lines = re.findall(r"[^\r\n]*(?:\r\n?|\n)|.+", data.decode())
    expected = [line.lstrip("\ufeff").rstrip("" if ends else "\r\n") for line in lines]
    assert list(decode_lines(chunks, "in", None, ends=ends)) == expected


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


@pytest.mark.parametrize(("start", "lines"), [("“We eat,” we say.", 1), ("We eat.", 10_000)])
def test_a_stray_byte_is_an_error_with_its_line_after_the_records_before_it(
    cli, write, start, lines
):
    path = write("in", f"{start}\n".encode() * lines + b"caf\xe9 \x96\nWe eat.\n")
    ran = cli("parse", "-g", SUSHI, "--input", "lines", path)
    assert (ran.status, ran.out.count("\n")) == (2, lines)
    assert f"in:{lines + 1}: not valid utf-8" in ran.err and "--encoding" in ran.err


def test_every_part_is_read_in_the_encoding_of_the_files_start(cli, write, tmp_path):
    path = write("in", (f"{RUSSIAN}\n" * 5 + "да\n").encode("cp1251"))
    flags = "--input", "tokens", "--format", "jsonl", "--parts", "--part-size", 1, "--jobs", 1
    cli("parse", "-g", SUSHI, path, *flags, "-o", tmp_path / "out")
    assert '"tokens": ["да"]' in (tmp_path / "out" / "part-00005.jsonl").read_text("utf-8")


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
    with pytest.raises(DerppError, match="name of a file, folder or model is empty"):
        use("")
    assert not list(tmp_path.iterdir())
