"""`parse --parts`. Schedulers and workers listen on the loopback interface only."""

import errno
import gzip
import json
import os
import signal

import distributed
import psutil
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from derpp import save
from derpp.corpus.cluster import local_cluster
from derpp.corpus.parts import IDS, MANIFEST, Part
from tests.support.neural import annotating_model
from tests.support.places import SUSHI
from tests.support.processes import meals, messages, start, wait_until

PARSE = "parse", "-g", SUSHI, "--no-cache"
PARTS = "--parts", "--part-size", 150, "--jobs", 1, "-o"
LINES = [*meals(20, longest=3), "", "é eat", *meals(20, 1, longest=3)]
WRAPPED = "".join(line.replace(" ", "\r\n", 2) + "\r\n\r\n" for line in LINES)
CELLS = "Title\nn;text\n" + "".join(
    f'{n:03};"{line}\n\n""we"" eat"\r\n' + '9;"we like\n1;2;3\n' * (n % 9 == 0)
    for n, line in enumerate(LINES)
)


def parquet():
    table = pa.table({"text": LINES, "n": range(len(LINES))})
    pq.write_table(table, sink := pa.BufferOutputStream(), row_group_size=25)
    return sink.getvalue().to_pybytes()


def conllu(line):
    return "".join(f"{at}\t{word}\n" for at, word in enumerate(line.split(), 1)) + "\n"


INPUTS = {
    "--input text": ".\n".join(LINES).encode("utf-8-sig"),
    "--input text --no-unwrap": "\n".join(LINES),
    "--input text --unwrap": WRAPPED,
    "--input text --markup html": "<p>" + WRAPPED,
    "--input lines": "\r".join(LINES).encode("cp1252"),
    "--input lines --encoding utf-16": "\n".join(LINES).encode("utf-16"),
    "--input tokens": "\r\n".join(LINES),
    "--input tokens --strict": gzip.compress("\n".join(LINES).encode()),
    "--input tagged": "we/NP eat/V\nwe eat\n" * 20,
    "--input trees": "(S (NP we)\n (VP (V eat)))\n" * 20,
    "--input conllu": "".join(map(conllu, LINES)),
    "--input jsonl": "".join(json.dumps({"text": line}) + "\n[{\n" for line in LINES),
    "--input jsonl --split": "".join(json.dumps({"text": f"Go. {line}"}) + "\n" for line in LINES),
    "--input csv": CELLS,
    "--input csv --unwrap": CELLS,
    "--input parquet": parquet(),
}
UNCUT = "--markup", "utf-16", "--strict", "trees"


def parts_in(folder):
    return sorted(folder.glob("part-*"))


def joined(folder):
    return "".join(part.read_text("utf-8") for part in parts_in(folder))


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("flags", INPUTS)
def test_parts_in_order_hold_the_records_of_one_plain_run(cli, write, tmp_path, flags):
    files = [write(name, INPUTS[flags]) for name in "ab"]
    job = *PARSE, *flags.split(), *files, "--format", "jsonl"
    plain, ran = cli(*job), cli(*job, *PARTS, tmp_path / "out")
    expected, found = (
        map(json.loads, text.splitlines()) for text in (plain.out, joined(tmp_path / "out"))
    )
    ids = []
    for one, other in zip(found, expected, strict=True):
        assert one == {"line": one["line"]} | other | {"id": one["id"]}
        ids += [one["id"]] * (one["id"] is not None)
    assert ids == sorted({*ids}) and ids[-1] // IDS == len(parts_in(tmp_path / "out")) - 1
    assert len(parts_in(tmp_path / "out")) > (1 if any(map(flags.count, UNCUT)) else 4)
    assert ran.status == plain.status


@pytest.mark.parametrize(
    ("kind", "text", "lines"),
    [
        ("jsonl", '\n{"text": "we eat", "file": "mine"}\n' * 9, range(2, 20, 2)),
        ("conllu", "1\twe\n2\teat\n\n" * 30, range(1, 90, 3)),
        ("trees", "(S (NP we)\n (V eat))\n" * 3, range(1, 6, 2)),
    ],
)
def test_every_row_names_its_file_and_line(cli, write, tmp_path, kind, text, lines):
    flags = "--format", "phrases", "--labels", "S", "--table", "parquet"
    cli(*PARSE, "--input", kind, path := write("in", text), *flags, *PARTS, tmp_path / "out")
    table = pq.read_table(tmp_path / "out").to_pydict()
    assert (table["line"], {*table["file"]}) == ([*lines], {str(path)})


def test_parts_carry_functions_and_dependencies(cli, write, tmp_path):
    save(annotating_model(), model := tmp_path / "m.derpp")
    files = [write(name, "a b c\nb a\n" * 20) for name in "ab"]
    job = "parse", "-g", model, *files, "--functions", "--format", "conllu"
    cli(*job, *PARTS, tmp_path / "out")
    plain, found = (text.splitlines() for text in (cli(*job).out, joined(tmp_path / "out")))
    assert [a for a in found if "sent_id" not in a] == [a for a in plain if "sent_id" not in a]
    assert len({line for line in found if "sent_id" in line}) == 80
    assert found[1] == f"# source = {files[0]}:1"


def test_small_files_share_a_part_and_a_folder_named_gz_is_gzipped(cli, write, tmp_path):
    files = [write(f"in/{n}", "we eat\n") for n in range(5)]
    cli(*PARSE, files[0].parent, *PARTS, tmp_path / "out.gz")
    [part] = parts_in(tmp_path / "out.gz")
    assert (part.name, gzip.decompress(part.read_bytes()).count(b"\n")) == ("part-00000.ptb.gz", 5)


def test_resuming_writes_only_the_missing_parts(cli, write, tmp_path):
    job = *PARSE, write("in", "\n".join(LINES)), *PARTS, (out := tmp_path / "out")
    cli(*job)
    whole, (first, second, *_) = contents(out), parts_in(out)
    second.rename(out / f".{second.name}.0a1b.part")
    inode = first.stat().st_ino
    assert "parts were finished before" in cli(*job, "--resume", "--part-size", 9).err
    assert (contents(out), first.stat().st_ino) == (whole, inode)


@pytest.mark.parametrize(
    ("flags", "change", "cause"),
    [
        ("", {}, "give --resume"),
        ("--resume --format jsonl", {}, "another job, which differs in format"),
        ("--resume --unwrap", {}, "differs in input options"),
        ("--resume --max-length 3", {}, "differs in parser options"),
        ("--resume -g english", {}, "differs in model"),
        ("--resume", {"in/a": "we eat\n" * 49 + "we ate\n"}, "a: cannot resume: it has changed"),
        ("--resume", {"in/b": "we eat"}, "changed from 1 files to 2"),
        ("--resume", {"in/0": "we eat"}, "another job, which read"),
        ("--resume", {f"out/{MANIFEST}": '{"version": 1}'}, "is damaged"),
    ],
)
def test_another_jobs_folder_is_refused_and_left_alone(cli, write, tmp_path, flags, change, cause):
    job = *PARSE, write("in/a", "we eat\n" * 50).parent, *PARTS, (out := tmp_path / "out")
    cli(*job)
    parts_in(out)[1].unlink()
    for name, text in change.items():
        write(name, text)
    before, ran = contents(out), cli(*job, *flags.split())
    assert (ran.status, cause in ran.err, contents(out)) == (2, True, before)


def test_a_job_that_cannot_start_makes_no_folder(cli, write, tmp_path):
    text, out = write("in/a", "we eat"), tmp_path / "out"
    causes = {
        "other files": [write("b", "we eat"), *PARTS, text.parent],
        "this is a file": [text, *PARTS, tmp_path / "b"],
        "into the input": [text.parent, *PARTS, text.parent / "out"],
        "cannot share a pipe": [*PARTS, out],
        "the columns are": ["--input", "csv", text, *PARTS, out],
        "needs -o FOLDER": [text, "--parts"],
    }
    for cause, flags in causes.items():
        assert cause in cli(*PARSE, *flags).err
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["a", "b", "in"]


def test_an_input_that_changes_during_the_run_stops_it(cli, write, tmp_path, monkeypatch):
    def check(part):
        text.write_text("we like\n" * 60)
        checked(part)

    text, checked = write("in", "we eat\n" * 50), Part.check_unchanged
    monkeypatch.setattr(Part, "check_unchanged", check)
    assert "changed while" in cli(*PARSE, text, *PARTS, tmp_path / "out").err
    assert [*contents(tmp_path / "out")] == [MANIFEST]


@pytest.mark.parametrize("form", ["ptb", "parquet"])
def test_a_full_disk_leaves_no_half_part(cli, write, tmp_path, monkeypatch, form):
    def fsync(_):
        if parts_in(out):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    job = (
        *PARSE,
        write("in", "we eat\n" * 50),
        "--no-unwrap",
        "--format",
        form,
        *PARTS,
        (out := tmp_path / "out"),
    )
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fsync)
        assert f"part-00001.{form}: no space left" in cli(*job).err
    assert sorted(contents(out)) == [MANIFEST, f"part-00000.{form}"]
    assert (cli(*job, "--resume").status, len(parts_in(out))) == (0, 3)


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_local_workers_end_with_their_client_and_the_job_resumes(cli, write, tmp_path, how):
    text, out = write("in", "\n".join(meals(1500, longest=3))), tmp_path / "out"
    job = *PARSE, text, *PARTS, out, "--resume"
    with start(*job, "--jobs", 2) as client:
        wait_until(lambda: parts_in(out) or client.poll() is not None)
        workers = psutil.Process(client.pid).children()
        client.send_signal(how)
        wait_until(lambda: all(map(is_gone, workers)))
        said = messages(client.stderr.read())
    assert how == signal.SIGKILL or (said, client.returncode) == ([], 130)
    assert cli(*job).status == 0
    assert joined(out) == cli(*PARSE, text).out
    assert len(contents(out)) == len(parts_in(out)) + 1


def test_killed_workers_and_a_killed_client_lose_and_repeat_nothing(cli, write, tmp_path):
    lines = meals(3000, longest=3)
    text, out = write("in", "\n".join(lines)), tmp_path / "out"
    job = *PARSE, text, "--format", "jsonl", *PARTS, out, "--part-size", 400, "--resume"
    with local_cluster(8) as cluster, distributed.Client(cluster) as watcher:
        job += "--scheduler", cluster.scheduler_address
        workers = sorted(watcher.run(os.getpid).values())
        assert len(workers) == 8
        with start(*job) as client:
            wait_until(lambda: len(parts_in(out)) >= 10 or client.poll() is not None)
            for worker in workers[:2]:
                os.kill(worker, signal.SIGKILL)
            done = len(parts_in(out))
            wait_until(lambda: len(parts_in(out)) >= done + 10 or client.poll() is not None)
            client.kill()
        count = len(json.loads((out / MANIFEST).read_text())["parts"])
        assert 20 <= len(parts_in(out)) < count
        assert cli(*job).status == 0
    found = [json.loads(line) for line in joined(out).splitlines()]
    assert [one["line"] for one in found] == [*range(1, len(lines) + 1)]
    assert [one["tree"] for one in found] == cli(*PARSE, text).out.splitlines()


@pytest.mark.parametrize("form", ["ptb", "jsonl", "parquet"])
def test_search_and_complexity_read_a_folder_of_parts(cli, write, tmp_path, form):
    text, out = write("in", "text\n" + "we eat sushi with tuna\n" * 20), tmp_path / "out"
    cli(*PARSE, "--input", "csv", text, "--format", form, *PARTS, out)
    assert cli("search", "PP", out, "--count") == (0, "20\n", "")
    assert len(cli("complexity", out, "--by", "id").out.splitlines()) == 21
    if form != "ptb":
        head, *rows = (row.split("\t") for row in cli("search", "PP", out).out.splitlines())
        assert head[-3:] == ["head", "file", "line"]
        assert [row[-2:] for row in rows] == [[str(text), str(line)] for line in range(2, 22)]
    parts_in(out)[0].unlink()
    assert "1 of its 3 parts are missing" in cli("search", "PP", out, "--count").err
