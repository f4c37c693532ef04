"""A cache that fails gives one warning, and the same results."""

import random
import re
import resource
import shutil
import struct
import warnings

import pytest

from derpp import DerppError, DerppWarning, Parser
from derpp.cache import maintenance
from tests.support.places import SUSHI
from tests.support.processes import meals, messages, start

CORPUS = ["tuna like tuna", *meals(30, longest=4)]


@pytest.fixture
def cache(sushi, tmp_path):
    with Parser(sushi, tmp_path / "cache") as parser:
        parser.warm(CORPUS)
    return tmp_path / "cache"


def warnings_from(grammar, cache):
    lines = CORPUS + meals(10, seed=1)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DerppWarning)
        with Parser(grammar, cache) as parser:
            results = [*map(parser.parse, lines), *(parser.state(line).best() for line in CORPUS)]
    assert results == list(Parser(grammar, memory=0).parse_stream(lines + CORPUS))
    return [str(warning.message) for warning in caught]


def flip(path, at, bit=0):
    data = bytearray(path.read_bytes())
    data[at] ^= 1 << bit
    path.write_bytes(data)


def test_a_flipped_bit_is_reported_found_and_mended(sushi, cache):
    """The damaged bundle is dropped, and the later one stays."""
    with Parser(sushi, cache) as parser:
        parser.parse("we eat")
    data = cache / "data.mdb"
    score = struct.pack(">d", Parser(sushi).parse(CORPUS[0]).logprob)
    for copy in re.finditer(re.escape(score), data.read_bytes()):  # old pages hold some too
        flip(data, copy.start())
    [warning] = warnings_from(sushi, cache)
    assert "checksum" in warning
    assert len(maintenance.verify(cache)) == 1
    maintenance.prune(cache)
    assert (maintenance.verify(cache), maintenance.stats(cache).results) == ([], 1)
    assert warnings_from(sushi, cache) == []


def test_no_flipped_bit_changes_a_result(sushi, cache, tmp_path):
    draw, noticed = random.Random(0), 0
    pages = (cache / "data.mdb").stat().st_size // 4096
    for trial in range(100):
        copy = shutil.copytree(cache, tmp_path / str(trial))
        # LMDB's own records are at the start of a page.
        at = 4096 * draw.randrange(pages) + draw.randrange(draw.choice([24, 160, 4096]))
        flip(copy / "data.mdb", at, draw.randrange(8))
        found = warnings_from(sushi, copy)
        assert len(found) <= 1
        noticed += len(found)
    assert noticed > 10


@pytest.mark.parametrize("size", [0, 100, 5000, 8192, -4096, -1])
def test_a_truncated_file(sushi, cache, size):
    data = cache / "data.mdb"
    data.write_bytes(data.read_bytes()[:size])
    assert len(warnings_from(sushi, cache)) == 1
    assert maintenance.verify(cache)
    with pytest.warns(DerppWarning, match="starts again empty"):
        maintenance.prune(cache)
    assert warnings_from(sushi, cache) == []


def test_a_cache_from_a_newer_release_is_left_as_it_is(sushi, cache):
    (cache / "derpp-cache").write_text("derpp cache 99\n")
    before = {path: path.read_bytes() for path in cache.iterdir()}
    [warning] = warnings_from(sushi, cache)
    assert "format 99" in warning
    with pytest.raises(DerppError, match="format 99"):
        maintenance.prune(cache)
    assert {path: path.read_bytes() for path in cache.iterdir()} == before


def test_a_read_only_folder(sushi, cache, cli):
    cache.chmod(0o555)
    [warning] = warnings_from(sushi, cache)
    assert "read-only" in warning
    ran = cli("warm", "-g", SUSHI, "--cache", cache, stdin="we eat")
    assert (ran.status, ran.err.count("\n")) == (2, 1)
    cache.chmod(0o755)


def test_a_disk_that_takes_no_more(sushi, cache):
    lines = meals(2000, seed=2)
    process = start("parse", "-g", SUSHI, "--input", "tokens", "--cache", cache)
    if not hasattr(resource, "prlimit"):
        pytest.skip("needs prlimit")
    resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (1 << 19, 1 << 19))
    out, err = process.communicate("\n".join(lines).encode())
    assert (process.returncode, err.count(b"warning")) == (0, 1)
    assert b"file too large" in err
    assert out.decode().splitlines() == [r.brackets for r in Parser(sushi).parse_stream(lines)]
    assert maintenance.verify(cache) == []


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs prlimit")
def test_warming_stops_at_a_limit_on_file_size_and_does_not_say_that_it_goes_on(tmp_path):
    process = start("warm", "-g", SUSHI, "--input", "tokens", "--cache", tmp_path)
    resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (100_001, 100_001))
    [message] = messages(process.communicate("\n".join(meals(1000)).encode())[1])
    assert process.returncode == 2 and b"error" in message and b"file too large" in message


@pytest.mark.parametrize("name", ["layers", "lock.mdb"])
def test_pruning_names_the_file_at_fault(cache, name):
    (path := cache / name).unlink(missing_ok=True)
    path.touch() if name == "layers" else path.mkdir()
    with pytest.raises(DerppError, match=f"{name}: .* a directory"):
        maintenance.prune(cache)


@pytest.mark.parametrize("command", [["parse", "--cache"], ["warm", "--cache"], ["cache", "prune"]])
def test_a_folder_that_is_not_a_cache_is_refused_and_untouched(cli, write, tmp_path, command):
    theirs = write("data.mdb", "someone else's")
    ran = cli(*command, tmp_path)
    assert (ran.status, "not a derpp cache" in ran.err) == (2, True)
    assert [(path, path.read_text()) for path in tmp_path.iterdir()] == [(theirs, "someone else's")]
