"""Long runs of layers lie in files of their own, which are mapped."""

import os
import random
import signal
import subprocess
import sys
import time
import warnings

import pytest

from derpp import DerppWarning, Parser
from derpp.cache import files, maintenance
from tests.support.dense import GRAMMAR, RULES, prefixes
from tests.support.places import SUSHI
from tests.support.processes import start, wait_until

PLAIN = Parser(GRAMMAR, memory=0)


(PREFIX,) = prefixes(1)


def stored(folder):
    return sorted((folder / files.FOLDER).glob("*"))


def on_disk(folder):
    return sum(path.stat().st_size for path in [folder / "data.mdb", *stored(folder)])


@pytest.fixture
def cache(tmp_path):
    with Parser(GRAMMAR, tmp_path) as parser:
        parser.state(PREFIX)
    return tmp_path


def outcome(cache, ending):
    """The words reused, and the warnings, in getting the right result."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DerppWarning)
        with Parser(GRAMMAR, cache) as parser:
            result = parser.parse([*PREFIX, *ending])
    assert result == PLAIN.parse([*PREFIX, *ending])
    return result.reused, [str(warning.message) for warning in caught]


def test_layers_are_used_where_they_lie_and_are_checked_once(cache, monkeypatch):
    checks = []
    for word in "ab":
        with Parser(GRAMMAR, cache) as parser:
            trees = parser._backends.trees
            monkeypatch.setattr(trees.engine, "check", lambda *_: checks.append(1))
            state = parser.state(PREFIX)
            assert state.derive(word).best() == PLAIN.parse([*PREFIX, word])
            assert state.kbest(3) == PLAIN.state(PREFIX).kbest(3)
            assert not any(one.flags.writeable for one in state._prefix(trees).derivative.layers)
    assert (len(stored(cache)), len(checks)) == (1, 1)


def test_a_sentence_may_leave_a_run_anywhere_but_cheap_layers_are_not_read(cache):
    for shared, reused in (20, 20), (1, 0):
        words = [*PREFIX[:shared], "ab"[PREFIX[shared] == "a"], "c"]
        with Parser(GRAMMAR, cache) as parser:
            assert (result := parser.parse(words), result.reused) == (PLAIN.parse(words), reused)


def test_a_branch_stores_only_its_own_layers(cache):
    branch = [*PREFIX[:20], "ab"[PREFIX[20] == "a"], *"cccc"]
    with Parser(GRAMMAR, cache) as parser:
        parser.state(branch)
    assert maintenance.stats(cache).layers == 24 + 5
    with Parser(GRAMMAR, cache) as parser:
        assert parser.parse([*branch, "a"]).reused == 25


def test_more_states_than_maps_can_be_held(cache, monkeypatch):
    monkeypatch.setattr(files, "_MOST_MAPS", len(files._maps) + 2)
    states = [Parser(GRAMMAR, cache).state(PREFIX) for _ in range(5)]
    assert len(files._maps) <= files._MOST_MAPS
    results = [state.best() for state in states]
    assert results == [PLAIN.parse(PREFIX)] * 5 and {one.reused for one in results} == {24}


def test_a_state_outlives_the_pruning_of_its_file(cache):
    with Parser(GRAMMAR, cache) as parser:
        state = parser.state(PREFIX)
    maintenance.prune(cache, 1 << 16)
    assert stored(cache) == []
    assert state.derive("a").best() == PLAIN.parse([*PREFIX, "a"])


@pytest.mark.parametrize(
    ("damage", "said"),
    [
        (lambda path: os.truncate(path, 4096), "wrong size"),
        (lambda path: os.truncate(path, 0), "wrong size"),
        (lambda path: path.write_bytes(path.read_bytes()[::-1]), "checksum"),
        (os.unlink, "missing"),
    ],
)
@pytest.mark.parametrize("least_mapped", [0, 1 << 30])
def test_a_damaged_file_is_reported_found_and_mended(
    cache, damage, said, least_mapped, monkeypatch
):
    monkeypatch.setattr(files, "_LEAST_MAPPED", least_mapped)
    assert outcome(cache, "a") == (24, [])
    (path,) = stored(cache)
    path.rename(spare := cache / "spare")  # so that it changes inode, however coarse the clock is
    path.write_bytes(spare.read_bytes())
    damage(path)
    reused, [warning] = outcome(cache, "b")
    assert reused == 0 and said in warning and said in maintenance.verify(cache)[0]
    maintenance.prune(cache)
    assert (maintenance.verify(cache), stored(cache), outcome(cache, "c")) == ([], [], (0, []))


def test_pruning_keeps_sound_files(cache):
    before = stored(cache)
    maintenance.prune(cache)
    assert (stored(cache), maintenance.verify(cache), outcome(cache, "a")) == (before, [], (24, []))


def test_the_next_writer_removes_what_a_killed_one_left_and_nothing_else(cache):
    orphan, theirs = cache / files.FOLDER / ("0" * 15 + "1"), cache / files.FOLDER / "notes"
    theirs.touch()
    before = stored(cache)
    orphan.touch()
    start("parse", "--cache", cache, "-g", SUSHI).communicate(b"we eat")
    assert stored(cache) == before


@pytest.mark.parametrize("results", [0, 3000])
def test_files_count_towards_the_limit_even_once_results_have_filled_it(tmp_path, results):
    limit, draw = 4 << 20, random.Random(0)
    with Parser(GRAMMAR, tmp_path, max_size=limit) as parser:
        parser.warm([draw.choices("abc", k=8) for _ in range(results)])
        for prefix in (many := prefixes(40)):
            parser.state(prefix)
            parser.close()
            assert on_disk(tmp_path) <= limit
    assert maintenance.stats(tmp_path).file_bytes == on_disk(tmp_path) > limit // 3
    assert maintenance.verify(tmp_path) == []
    with Parser(GRAMMAR, tmp_path) as parser:
        first, last = (parser.parse([*many[at], "a"]).reused for at in (0, -1))
    assert first < last == 24


WRITER = """
import itertools, sys, derpp
parser = derpp.Parser(derpp.load(sys.argv[1]), sys.argv[2], max_size=4 << 20)
for line in itertools.cycle(open(sys.argv[3])):
    parser.state(line.split()), parser.parse(line.split()), parser.close()
"""


def test_a_writer_may_be_killed_at_any_moment(write, tmp_path):
    """Each kill comes after a write has begun. The delays only spread the kills over the writes."""
    kills, draw = 200 if os.environ.get("HYPOTHESIS_PROFILE") == "long" else 2, random.Random(0)
    cache, grammar, limit = tmp_path / "cache", write("dense.cfg", RULES), 4 << 20
    for kill in range(kills):
        lines = prefixes(3000, kill)
        text = write("prefixes", "\n".join(map(" ".join, lines)))
        before = set(stored(cache))
        with subprocess.Popen([sys.executable, "-c", WRITER, grammar, cache, text]) as process:
            wait_until(lambda known=before: set(stored(cache)) - known or process.poll())
            time.sleep(draw.uniform(0, 0.1))
            process.kill()
        assert process.returncode == -signal.SIGKILL and maintenance.verify(cache) == []
        with warnings.catch_warnings(), Parser(GRAMMAR, cache) as parser:
            warnings.simplefilter("error", DerppWarning)
            for words in ([*line, "a", "b"] for line in lines[:12]):
                assert parser.parse(words) == PLAIN.parse(words)
        assert on_disk(cache) <= limit
