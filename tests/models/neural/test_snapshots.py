"""Batches go on from snapshots of long prefixes, and give the trees that they would without them."""

import struct

import pytest

import derpp
from derpp.cache import maintenance
from derpp.cache.disk import Disk
from derpp.cache.node import SNAPSHOT, kind_of

MODEL = derpp.load("english-neural")
TEXT = "The old ferry that we saw from the harbour wall left at dawn , and nobody on board had"
PREFIX = TEXT.split()
ENDINGS = [[], ["slept"], ["slept", "."], ["seen", "the", "new", "captain", "."]]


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
    assert maintenance.stats(tmp_path).layers == len(PREFIX)


def test_a_prefix_without_a_snapshot_on_disk_is_read_only_once(tmp_path, monkeypatch):
    store(tmp_path, [*PREFIX, "eaten"])
    reads = spy_on(monkeypatch, "read")
    with derpp.Parser(MODEL, tmp_path) as parser:
        for word in "slept", "left", "gone", "paid":
            assert parsed(parser, [word]).reused == len(PREFIX)
    assert len(reads) == 1


def test_only_a_snapshot_that_is_small_beside_its_new_layers_is_written(tmp_path, monkeypatch):
    puts = spy_on(monkeypatch, "put")
    store(tmp_path, PREFIX[::-1][:11], PREFIX, [*PREFIX, "slept"])
    assert [[kind_of(node.key) == SNAPSHOT for node in nodes] for nodes in puts] == [
        [False],
        [False, True],
        [False],
    ]


def _with_start(at, value):
    def damage(node):
        header = bytearray(node.header)
        struct.pack_into("<i", header, 4 * at, value)
        return node._replace(header=bytes(header))

    return damage


@pytest.mark.parametrize(
    "damage",
    [
        _with_start(0, -16),
        _with_start(5, 1 << 20),
        _with_start(1, 20),
        _with_start(-1, 1 << 20),
        lambda node: node._replace(header=node.header[:-4]),
        lambda node: node._replace(header=node.header + node.header[-4:]),
        lambda node: node._replace(header=b""),
        lambda node: node._replace(header=("text",)),
        lambda node: node._replace(body=node.body[:-4]),
        lambda node: node._replace(body=node.body[:-1]),
        lambda node: node._replace(body=b"\x01\0\0\0" * (len(node.body) // 4)),
    ],
)
def test_a_malformed_snapshot_gives_one_warning_and_the_right_tree(tmp_path, monkeypatch, damage):
    def put(disk, *nodes, put=Disk.put):
        put(disk, *[damage(one) if kind_of(one.key) == SNAPSHOT else one for one in nodes])

    monkeypatch.setattr(Disk, "put", put)
    store(tmp_path, PREFIX)
    warns = pytest.warns(derpp.DerppWarning, match="snapshot does not fit")
    with warns as warned, derpp.Parser(MODEL, tmp_path) as parser:
        assert parsed(parser, ["slept"]).reused == 0
    assert len(warned) == 1
