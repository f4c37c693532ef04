"""Each file is read as what it is, with no option."""

import gzip
import io
import json
import warnings
import zipfile

import docx
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import derpp
from derpp import limits
from tests.support import documents
from tests.support.documents import WRITERS

PARAGRAPHS = [
    "The Harbour",
    'Dr. Okafor said, "The boats < 5 m long & all_their crews must stay in." Nobody argued with her, '
    "although the sky over the long-abandoned lighthouse was as clear as it had been all summer.",
    "By noon the wind had risen. It tore the awning from the fish stall, rolled two barrels down the "
    "slip, and kept the ferry from Port Ellen waiting outside the wall until the tide turned.",
] * 30
PICTURE = b"\x89PNG\r\n\x1a\n" + bytes(range(256))


def texts(*paths, **options):
    return [" ".join(one.tokens) for one in derpp.read_sentences(*paths, **options)]


def records(ran):
    return [*map(json.loads, ran.out.splitlines())]


@pytest.fixture
def wanted():
    return [" ".join(one.tokens) for one in derpp.sentences("\n".join(PARAGRAPHS))]


@pytest.mark.parametrize("name", WRITERS)
def test_every_form_gives_the_same_sentences(name, tmp_path, wanted):
    WRITERS[name](tmp_path / name, PARAGRAPHS)
    assert texts(tmp_path / name) == wanted


@pytest.mark.parametrize("name", [name for name in WRITERS if name != "notes.md"])
def test_a_file_is_known_without_its_ending_and_through_gzip(name, tmp_path, write, wanted):
    WRITERS[name](tmp_path / name, PARAGRAPHS)
    data = (tmp_path / name).read_bytes()
    assert texts(write("bare", data)) == wanted
    assert texts(write(f"{name}.gz", gzip.compress(data))) == wanted


@pytest.mark.parametrize(
    "text",
    [
        "Well, text, they said, is all.\nIt rained, too.",
        "(He left.) (She did not.)",
        "<name> came at <time>.",
        "a < b and b > c.",
        "{Braces} are rare.",
    ],
)
def test_prose_that_resembles_another_kind_stays_prose(text, write):
    assert "".join(texts(write("in", text))).replace(" ", "") == "".join(text.split())


def test_a_pipe_is_known_by_its_start(cli):
    ran = cli("parse", "--format", "jsonl", stdin="who,text\nAnn,We swam. It was cold.\n")
    assert [(one["who"], one["tokens"][0]) for one in records(ran)] == [
        ("Ann", "We"),
        ("Ann", "It"),
    ]


def test_a_folder_goes_on_past_what_cannot_be_read(cli, write, tmp_path):
    for name, data in {"a.png": PICTURE, "b.docx": b"", "c.pdf": b"%PDF-1.4 cut"}.items():
        write(f"in/{name}", data)
    write("in/d.csv", "who,said\nAnn,Hello.\n")
    write("in/e.html", "<p>Birds fly.")
    command = "parse", tmp_path / "in", "-o", tmp_path / "in/out.txt"
    ran = cli(*command)
    assert ran.status == 0
    for cause in "a.png", "picture", "b.docx", "is empty", "c.pdf", "damaged", "'who', 'said'":
        assert cause in ran.err
    again = cli(*command, "--strict")
    assert again.status == 1 and "this run's output" in again.err
    assert (tmp_path / "in/out.txt").read_text().count("\n") == 1


def test_parts_pass_over_the_same_files(cli, write, tmp_path):
    write("in/a.png", PICTURE)
    documents.word(write("in/b.docx", ""), ["Birds fly."])
    ran = cli("parse", tmp_path / "in", "--parts", "-o", tmp_path / "out", "--jobs", 1, "--strict")
    assert ran.status == 1 and "a.png" in ran.err
    assert (
        "".join(path.read_text() for path in (tmp_path / "out").glob("part-*")).count("Birds") == 1
    )


def test_an_encrypted_pdf_and_a_scan_are_named_as_such(tmp_path):
    documents.pdf(tmp_path / "a.pdf", ["Secret."], owner_password="a", user_password="b")
    with pytest.raises(derpp.DerppError, match="encrypted"):
        texts(tmp_path / "a.pdf")
    blank = documents.fpdf.FPDF()
    blank.add_page()
    blank.output(tmp_path / "b.pdf")
    with pytest.raises(derpp.DerppError, match="scan"):
        texts(tmp_path / "b.pdf")


def test_a_sentence_runs_over_a_pdfs_pages_and_names_its_first(tmp_path):
    sentence = "The tide came in over the flats, and the birds rose before it in one grey sheet."
    documents.pdf(tmp_path / "a.pdf", [" ".join([sentence] * 200)])
    found = [*derpp.read_sentences(tmp_path / "a.pdf")]
    assert len(found) == 200 and len({one.tokens for one in found}) == 1
    assert (found[0].fields, found[-1].fields) == ({"page": 1}, {"page": 3})


def test_an_archive_that_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch):
    documents.word(path := tmp_path / "a.docx", ["Birds fly."])
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("word/media/zeros", bytes(3 << 20))
    monkeypatch.setattr(limits, "UNPACKED", 2 << 20)
    with pytest.raises(derpp.DerppError, match="unpacked"):
        texts(path)


def test_words_tables_are_read_and_its_hidden_text_is_not(tmp_path):
    whole = docx.Document()
    paragraph = whole.add_paragraph("We came")
    paragraph.add_run(" unseen").font.hidden = True
    paragraph.add_run(" home.")
    whole.add_table(1, 1).cell(0, 0).text = "It rained."
    whole.save(tmp_path / "a.docx")
    assert texts(tmp_path / "a.docx") == ["We came home .", "It rained ."]


def test_a_documents_entities_open_no_file(tmp_path, write):
    documents.word(tmp_path / "a.docx", ["We saw MARK there."])
    declared = f'<!DOCTYPE d [<!ENTITY e SYSTEM "{write("other", "Zebras").as_uri()}">]><w:document'
    with (
        zipfile.ZipFile(tmp_path / "a.docx") as old,
        zipfile.ZipFile(data := io.BytesIO(), "w") as new,
    ):
        for name in old.namelist():
            part = old.read(name).replace(b"<w:document", declared.encode())
            new.writestr(name, part.replace(b"MARK", b"&e;"))
    assert "Zebras" not in " ".join(texts(write("b.docx", data.getvalue())))


def test_every_sheet_with_the_column_is_read_unless_one_is_named(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the study"])
    for name in "May", "June":
        book.create_sheet(name).append(["age", "Text"])
        book[name].append([7, f"{name} came._x000D_\nWe left."])
    book.save(path := tmp_path / "a.xlsx")
    found = [(one.tokens[0], *one.fields.values()) for one in derpp.read_sentences(path)]
    assert found == [(word, "7", name) for name in ("May", "June") for word in (name, "We")]
    assert texts(path, sheet="june") == ["June came .", "We left ."]
    with pytest.raises(derpp.DerppError, match="'May', 'June'"):
        texts(path, sheet="July")


def test_hives_folders_are_columns(tmp_path, write):
    for level in "A1", "B%202":
        pq.write_table(pa.table({"text": ["We swam."]}), write(f"in/level={level}/0.parquet", ""))
    write("in/_SUCCESS", "done")
    assert [one.fields for one in derpp.read_sentences(tmp_path / "in")] == [
        {"level": "A1"},
        {"level": "B 2"},
    ]


def test_two_parquet_columns_of_one_name_are_an_error(tmp_path):
    pq.write_table(pa.table([["a"], ["b"], ["c"]], ["text", "n", "n"]), tmp_path / "a.parquet")
    with pytest.raises(derpp.DerppError, match="two columns are called 'n'"):
        texts(tmp_path / "a.parquet")


@pytest.mark.parametrize("order", ["text\tn", "n\ttext"])
def test_a_tsv_without_quoting_loses_no_row(order, write):
    said = ['"Wait.', "It is late.", 'Come back."', '"No," he said.', '"Never."']
    rows = [order.replace("n", str(n)).replace("text", one) for n, one in enumerate(said)]
    found = derpp.read_sentences(write("a.tsv", "\n".join([order, *rows])))
    assert [one.text for one in found] == said


def test_a_surveys_further_headers_are_passed_over(write):
    codes = '"{""ImportId"":""_recordId""}","{""ImportId"":""QID1_TEXT""}"'
    path = write(
        "a.csv", f"ResponseId,Q1\nResponse ID,What did you eat?\n{codes}\nR_1,I ate rice.\n"
    )
    with pytest.warns(derpp.DerppWarning, match="survey"):
        assert texts(path, text="Q1") == ["I ate rice ."]


def test_a_json_text_is_not_copied_to_each_of_its_sentences(cli):
    lines = '{"text": "We ran. It rained."}\n{"text": "We hid."}\n'
    found = records(cli("parse", "--format", "jsonl", stdin=lines))
    assert [one.get("text") for one in found] == [None, None, "We hid."]


@pytest.mark.parametrize(
    ("name", "content", "wanted"),
    [
        (
            "a.txt",
            "It was <i>so</i> odd &amp; cold.<br>We left.",
            ["It was so odd & cold .", "We left ."],
        ),
        ("a.txt", "She was _not_ in my_file.", ["She was not in my_file ."]),
        ("a.txt", "The cafÃ© wasnâ€™t open.", ["The café was n’t open ."]),
        (
            "a.md",
            "---\ntitle: A\n---\nWe ran.\n\n---\nIt fell.\n\n---\n",
            ["We ran .", "It fell ."],
        ),
        ("a.html", '<nav>Home</nav><p>We <b style="display: none">x</b>ran.', ["We ran ."]),
        (
            "a.html",
            '<p>We ran<sup class="reference"><a href="#c">[2]</a></sup> far.',
            ["We ran far ."],
        ),
        (
            "a.html",
            "<iframe>No frames</iframe><p><ruby>Kyoto<rt>kyo</rt></ruby> won.",
            ["Kyoto won ."],
        ),
        ("a.html", '<meta charset="iso-8859-2"><p>Łódź won.'.encode("iso-8859-2"), ["Łódź won ."]),
        (
            "a.html",
            '<ul class="menu"><li>Home</ul><select><option>A</select><p>We ran.',
            ["We ran ."],
        ),
        ("a.xml", '<?xml version="1.0"?><doc><s>We ran.</s></doc>', ["We ran ."]),
        ("a.srt", "1\n00:00:01,000 --> 00:00:02,000\n(laughs) MARY: Fine.\n", ["Fine ."]),
        ("a.srt", "1\n00:00:01,000\t-->\t00:00:02,000\n[door slams] Get out.\n", ["Get out ."]),
    ],
)
def test_only_what_a_reader_sees_is_text(name, content, wanted, write):
    assert texts(write(name, content)) == wanted


def test_captions_give_their_speakers_and_each_line_once(write):
    cues = "<v Ann>We sail at six.", "<v Ann>We sail at six.\nBring food.", "<v Bo>I will."
    timed = (f"00:0{at}.000 --> 00:0{at + 1}.000\n{cue}\n" for at, cue in enumerate(cues))
    found = derpp.read_sentences(write("a.vtt", "\n".join(["WEBVTT\n", *timed])))
    assert [(one.tokens[0], one.fields["speaker"]) for one in found] == [
        ("We", "Ann"),
        ("Bring", "Ann"),
        ("I", "Bo"),
    ]


@pytest.mark.parametrize("name, level", [("a.html", "<div>"), ("a.md", "> ")])
def test_markup_that_is_nested_too_deep_is_refused(name, level, write):
    with pytest.raises(derpp.DerppError, match="levels"):
        texts(write(name, level * (limits.MARKUP_DEPTH + 5) + "Deep."))


@pytest.mark.parametrize(
    ("encoding", "text"),
    [("cp1251", "Мы пошли домой."), ("shift_jis", "私は家に帰った。"), ("gbk", "我们回家了。")],
)
@pytest.mark.parametrize("times", [1, 30])
def test_a_legacy_encoding_gives_the_text_or_names_the_option(encoding, text, times, write):
    path = write("a.txt", f"{text}\n".encode(encoding) * times)
    try:
        with warnings.catch_warnings(action="ignore"):
            assert {one.text for one in derpp.read_sentences(path)} == {text}
    except derpp.DerppError as error:
        assert "--encoding" in str(error)


@pytest.mark.parametrize("arguments", [[""], ["--cache", ""], ["-o", ""], ["-g", ""]])
def test_an_empty_name_is_an_error(arguments, cli):
    ran = cli("parse", *arguments, stdin="Birds fly.")
    assert ran.status == 2 and "empty" in ran.err
