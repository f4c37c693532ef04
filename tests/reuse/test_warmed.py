"""Long prefixes that are warmed under a PCFG are stored compactly, and never change an answer."""

import numpy as np
import pytest

import derpp
from derpp import DerppWarning, Parser
from derpp.backends import compact
from derpp.backends.warming import Warmed
from derpp.cache import maintenance
from derpp.cache.disk import Disk
from derpp.cache.node import COMPACT, kind_of
from derpp.derive.compact.cells import CELL
from derpp.derive.compact.engine import CompactEngine

MODEL = derpp.load("english")
TEXT = "The old ferry that we saw from the harbour wall left at dawn , and nobody on board had"
PREFIX = TEXT.split()


def warm(folder, *prefixes, model=MODEL):
    with Parser(model, folder) as parser:
        return parser.warm(prefixes, prefixes=True)


def reused(folder, *endings, model=MODEL, prefix=PREFIX):
    sentences = [prefix + ending.split() for ending in endings]
    with Parser(model, folder) as parser:
        found = [parser.parse(sentences[0]), *parser.parse_stream(sentences[1:])]
    assert found == [*Parser(model, memory=0).parse_stream(sentences)]
    return [one.reused for one in found]


def test_short_endings_go_on_from_a_prefix_that_takes_little_room(tmp_path):
    done = warm(tmp_path, PREFIX, PREFIX)
    assert (done.prefixes, done.layers) == (1, 0) and done.size < 70_000
    assert warm(tmp_path, PREFIX).size == done.size
    maintenance.prune(tmp_path)
    assert reused(tmp_path, "slept .", "", "seen Qzxv .", "a map .") == [len(PREFIX)] * 4
    assert reused(tmp_path, "seen the man who was on the quay with them .") == [0]
    assert not maintenance.verify(tmp_path)


def test_an_ending_without_a_tree_gets_its_reason(tmp_path, sushi):
    prefix = ["we", "eat", "sushi", *["with", "tuna"] * 6]
    warm(tmp_path, prefix, ["eat", *prefix], model=sushi)
    found = reused(tmp_path, "with tuna", "with", "eat", "with rice", model=sushi, prefix=prefix)
    assert found[0] == len(prefix)
    reused(tmp_path, "with tuna", model=sushi, prefix=["eat", *prefix])


def test_later_tiers_are_read_only_if_the_first_does_not_do(tmp_path, monkeypatch):
    warm(tmp_path, PREFIX)
    tiers, merged = [], compact.merged
    monkeypatch.setattr(compact, "merged", lambda parts: tiers.append(len(parts)) or merged(parts))
    reused(tmp_path, "slept .")
    assert tiers == [1]
    reused(tmp_path, "of of the")
    assert tiers[1] == 1 < tiers[2]


def test_proofs_that_keep_failing_are_soon_left_untried(tmp_path, monkeypatch):
    warm(tmp_path, PREFIX)
    tried = []
    monkeypatch.setattr(
        CompactEngine,
        "best_trees",
        lambda _, some: tried.extend(some) or [(None, -np.inf)] * len(some),
    )
    with Parser(MODEL, tmp_path) as parser:
        for count in range(100):
            parser.parse([*PREFIX, "a", "b", "c", "d", "e", "f", "g", str(count)])
    assert 5 < len(tried) < 20


def test_an_interrupted_run_keeps_each_prefix_before(tmp_path, monkeypatch):
    def prefixes():
        for count, word in enumerate(["slept", "eaten", "left"]):
            assert maintenance.stats(tmp_path).used_bytes > 50_000 * count
            yield [*PREFIX, word]
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), Parser(MODEL, tmp_path) as parser:
        parser.warm(prefixes(), prefixes=True)
    assert reused(tmp_path, "left .") == [len(PREFIX) + 1]


def _heavier(node):
    cells = np.frombuffer(node.body, CELL).copy()
    cells["weight"] += 1
    return node._replace(body=cells.tobytes())


@pytest.mark.parametrize(
    "damage",
    [
        lambda node: node._replace(body=node.body[:-1]),
        lambda node: node._replace(body=node.body[::-1]),
        lambda node: node._replace(header=None),
        lambda node: node._replace(header=(node.header[0], ("text",))),
        lambda node: node._replace(header=(node.header[0][12:], node.header[1])),
        lambda node: node._replace(header=(b"\x7f" * len(node.header[0]), node.header[1])),
        _heavier,
    ],
)
def test_a_malformed_entry_gives_one_warning_and_the_right_tree(tmp_path, monkeypatch, damage):
    def write(disk, *nodes, write=Disk.write):
        write(disk, *[damage(n) if kind_of(n.key) == COMPACT and n.header else n for n in nodes])

    monkeypatch.setattr(Disk, "write", write)
    warm(tmp_path, PREFIX)
    with pytest.warns(DerppWarning, match="damaged") as warned:
        assert reused(tmp_path, "slept .") == [0]
    assert len(warned) == 1


def test_nothing_is_stored_for_a_decoder_that_would_not_read_it(tmp_path, sushi):
    with Parser(sushi, tmp_path, decode="mbr") as parser, pytest.warns(DerppWarning, match="whole"):
        assert parser.warm(["we eat sushi"], prefixes=True) == Warmed(1)
