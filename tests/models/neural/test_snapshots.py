"""Batches go on from snapshots of long prefixes, and give the trees that they would without them."""

import struct
from dataclasses import replace

import pytest

import derpp
from derpp.cache import maintenance
from derpp.cache.disk import Disk
from derpp.cache.node import COMPACT, kind_of

MODEL = derpp.load("english-neural")
TEXT = "The old ferry that we saw from the harbour wall left at dawn , and nobody on board had"
PREFIX = TEXT.split()
ENDINGS = [[], ["slept"], ["slept", "."], ["seen", "the", "new", "Qzx", "."] * 3]


def parsed(parser, ending):
    (result,) = parser.parse_stream([PREFIX + ending])
    assert result == derpp.Parser(MODEL, memory=0).parse(PREFIX + ending)
    return result


def store(folder, *prefixes):
    with derpp.Parser(MODEL, folder) as parser:
        parser.warm(prefixes, prefixes=True)


def spy_on(monkeypatch, name):
    calls, method = [], getattr(Disk, name)
    monkeypatch.setattr(Disk, name, lambda *given: calls.append(given[1:]) or method(*given))
    return calls


@pytest.mark.parametrize("prune", [False, True])
def test_a_continuation_reads_a_snapshot_and_no_run(tmp_path, monkeypatch, prune):
    store(tmp_path, PREFIX)
    if prune:
        maintenance.prune(tmp_path)
    reads = spy_on(monkeypatch, "read")
    for ending in ENDINGS:
        with derpp.Parser(MODEL, tmp_path) as parser:
            assert parsed(parser, ending).reused == len(PREFIX)
    assert not reads and not maintenance.verify(tmp_path)
    assert maintenance.stats(tmp_path).layers == 0


def test_a_prefix_without_a_snapshot_on_disk_is_read_only_once(tmp_path, monkeypatch):
    with derpp.Parser(MODEL, tmp_path) as parser:
        parser.state([*PREFIX, "eaten"])
    reads = spy_on(monkeypatch, "read")
    with derpp.Parser(MODEL, tmp_path) as parser:
        for word in "slept", "left", "gone", "paid":
            assert parsed(parser, [word]).reused == len(PREFIX)
    assert len(reads) == 1


def test_a_sentence_goes_on_from_its_longest_prefix_with_the_same_tags(tmp_path):
    store(tmp_path, PREFIX[:14], PREFIX, [*PREFIX, "eaten"])
    with derpp.Parser(MODEL, tmp_path) as parser:
        assert parsed(parser, ["slept"]).reused == len(PREFIX)
        for at, tag, reused in (
            (15, "NN", 14),
            (0, "NN", 0),
            (-1, "NN", len(PREFIX)),
            (-1, "no tag", 0),
        ):
            tags = [None] * (len(PREFIX) + 2)
            tags[at], sentence = tag, derpp.Sentence((*PREFIX, "a", "nap"))
            found = parser.parse(sentence := replace(sentence, tags=tuple(tags)))
            assert found == derpp.Parser(MODEL).parse(sentence)
            assert found.reused == reused or found.status == "no_parse"


def _header(change):
    return lambda node: node._replace(header=(node.header[0], change(node.header[1])))


def _with_start(at, value):
    def changed(header):
        struct.pack_into("<i", header := bytearray(header), 4 * at, value)
        return bytes(header)

    return _header(changed)


@pytest.mark.parametrize(
    "damage",
    [
        _with_start(0, -16),
        _with_start(5, 1 << 20),
        _with_start(1, 20),
        _with_start(-1, 1 << 20),
        _header(lambda header: header[:-4]),
        _header(lambda header: header + header[-4:]),
        _header(lambda header: b""),
        _header(lambda header: ("text",)),
        lambda node: node._replace(header=(b"\x7f" * len(node.header[0]), node.header[1])),
        lambda node: node._replace(body=node.body[:-4]),
        lambda node: node._replace(body=node.body[:-1]),
        lambda node: node._replace(body=b"\x01\0\0\0" * (len(node.body) // 4)),
    ],
)
def test_a_malformed_snapshot_gives_one_warning_and_the_right_tree(tmp_path, monkeypatch, damage):
    def write(disk, *nodes, write=Disk.write):
        write(disk, *[damage(one) if kind_of(one.key) == COMPACT else one for one in nodes])

    monkeypatch.setattr(Disk, "write", write)
    store(tmp_path, PREFIX)
    warns = pytest.warns(derpp.DerppWarning, match="snapshot does not fit")
    with warns as warned, derpp.Parser(MODEL, tmp_path) as parser:
        assert parsed(parser, ["slept"]).reused == 0
    assert len(warned) == 1
