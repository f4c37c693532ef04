import gzip
import random
import signal
import time

import pytest

from derpp.cache import maintenance
from tests.support.places import SUSHI
from tests.support.processes import meals, messages, start, wait_until

PARSE = "parse", "-g", SUSHI, "--input", "tokens"


def test_a_killed_writer_leaves_a_sound_cache_and_resumes_byte_for_byte(cli, write, tmp_path):
    """Each writer's input stays open, so it cannot finish before it is killed."""
    lines, output, cache = meals(4500), write("out", ""), tmp_path / "cache"
    job = *PARSE, "--cache", cache, "--max-size", "1MB", "-o", output, "--resume"
    for given in 1500, 3000:
        size = output.stat().st_size
        with start(*job) as process:
            process.stdin.write("\n".join([*lines[:given], ""]).encode())
            process.stdin.flush()
            wait_until(lambda size=size: output.stat().st_size > size)
            wait_until(lambda: maintenance.stats(cache).results > 0)
            process.kill()
        assert maintenance.verify(cache) == []
    text = "\n".join(lines)
    assert cli(*job, stdin=text).status == 0
    assert output.read_text() == cli(*PARSE, "--no-cache", stdin=text).out


def test_a_writer_killed_inside_its_transactions_leaves_a_sound_cache(write, tmp_path):
    """The pause only varies where the kill lands. The cache must be sound wherever that is."""
    draw, data = random.Random(0), tmp_path / "c/data.mdb"

    def size():
        return data.stat().st_size if data.exists() else 0

    for seed in range(3):
        corpus, least = write("in", "\n".join(meals(20_000, seed))), max(size(), 1 << 20)
        with start("warm", *PARSE[1:], corpus, "--prefixes", "--cache", data.parent) as process:
            wait_until(lambda least=least: size() > least)
            time.sleep(draw.uniform(0, 0.005))
            process.kill()
        assert maintenance.verify(data.parent) == []


@pytest.mark.parametrize("form", ["ptb", "jsonl", "pretty"])
@pytest.mark.parametrize("name", ["out", "out.gz"])
def test_a_run_resumes_from_any_byte(cli, write, tmp_path, form, name):
    corpus = write("in", "\n".join([*meals(1100, longest=3), "", "eat"] * 2))
    output = tmp_path / name
    job = *PARSE, corpus, "--format", form, "--no-cache", "-o", output, "--resume"
    cli(*job)
    whole = output.read_bytes()
    assert (gzip.decompress(whole) if ".gz" in name else whole).decode() == cli(*job[:-3]).out
    for size in 1, len(whole) * 3 // 5, len(whole) - 1, len(whole):
        output.write_bytes(whole[:size])
        assert cli(*job).status == 0
        assert output.read_bytes() == whole


@pytest.mark.parametrize("old", ["(S (NP tuna) (VP (V eat)))\n(S", "notes", "\n\n\n"])
def test_the_output_of_another_job_is_not_resumed(cli, write, old):
    output = write("out", old)
    ran = cli(*PARSE, "-o", output, "--resume", stdin="we eat\nwe like\n")
    assert (ran.status, "cannot resume" in ran.err, output.read_text()) == (2, True, old)


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_slow_pipe_is_answered_at_once_and_ctrl_c_ends_quietly(jobs):
    with start("parse", "-g", SUSHI, "--jobs", jobs) as process:
        for verb in b"eat", b"like":
            process.stdin.write(b"we %s\n" % verb)
            process.stdin.flush()
            assert process.stdout.readline() == b"(S (NP we) (VP (V %s)))\n" % verb
        process.send_signal(signal.SIGINT)
        assert (messages(process.stderr.read()), process.wait()) == ([], 130)


def test_a_closed_pipe_ends_quietly(write):
    with start(*PARSE, write("in", "\n".join(meals(5000)))) as process:
        process.stdout.readline()
        process.stdout.close()
        assert (messages(process.stderr.read()), process.wait()) == ([], 141)
