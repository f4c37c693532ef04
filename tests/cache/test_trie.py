import random
from contextlib import closing

import pytest

from derpp import Parser
from derpp.cache import maintenance
from derpp.cache.disk import Disk
from derpp.cache.folder import Unusable
from derpp.cache.node import LAYER, NO_PARENT, Node, child_key, root_key
from derpp.cache.trie import Trie
from tests.support.places import SUSHI
from tests.support.processes import meals, start


def chain(name, sizes):
    nodes, key = [], root_key(bytes(32), str(name), 1)
    for size in sizes:
        key = child_key(key, LAYER, b"word")
        nodes.append(Node(key, nodes[-1].key if nodes else NO_PARENT, None, bytes(size)))
    return nodes


def test_eviction_keeps_the_limit_the_newest_and_every_parent(tmp_path):
    disk, draw = Disk(tmp_path, 2 << 20), random.Random(0)
    chains = [chain(n, [draw.randint(0, 40_000) for _ in range(5)]) for n in range(100)]
    for nodes in chains:
        disk.put(*nodes)
        disk.flush()
    held = [[node.key in disk for node in nodes] for nodes in chains]
    assert all(flags == sorted(flags, reverse=True) for flags in held)
    assert (any(held[0]), all(held[-1])) == (False, True)
    assert 1 << 20 < maintenance.stats(tmp_path).file_bytes <= 2 << 20
    assert maintenance.verify(tmp_path) == []


@pytest.mark.parametrize("limit", [1 << 16, 1 << 17, 1 << 18])
def test_a_small_file_keeps_its_limit_while_it_evicts_and_goes_on_taking_nodes(tmp_path, limit):
    draw = random.Random(0)
    for name in range(40):
        with closing(Disk(tmp_path, limit)) as disk:
            sizes = [draw.choice([300, 3000, limit // 3]) for _ in range(draw.randint(1, 20))]
            disk.put(*chain(name, [draw.randint(0, size) for size in sizes]))
        assert (tmp_path / "data.mdb").stat().st_size <= limit
    with closing(Disk(tmp_path)) as disk:
        disk.put(*(nodes := chain("last", [100])))
        disk.flush()
        assert nodes[0].key in disk
    assert maintenance.verify(tmp_path) == []


def test_a_node_in_use_outlives_newer_ones(tmp_path):
    disk = Disk(tmp_path, 1 << 20)
    [first], [second], *_ = chains = [chain(n, [20_000]) for n in range(100)]
    for nodes in chains:
        disk.put(*nodes)
        disk.get(first.key)
        disk.flush()
    assert (first.key in disk, second.key in disk) == (True, False)


def test_four_processes_share_a_new_cache_while_its_map_grows(sushi, write, tmp_path):
    cache, corpora = tmp_path / "cache", [meals(2500, seed) + meals(300) for seed in range(4)]
    options = "parse", "-g", SUSHI, "--input", "tokens", "--cache", cache, "--jobs", 1
    processes = [
        start(*options, write(f"in{n}", "\n".join(lines)), "-o", tmp_path / f"out{n}")
        for n, lines in enumerate(corpora)
    ]
    plain = Parser(sushi, memory=0)
    for n, process in enumerate(processes):
        assert b"warning" not in process.communicate()[1]
        expected = [plain.parse(line.split()).brackets for line in corpora[n]]
        assert (tmp_path / f"out{n}").read_text().splitlines() == expected
    stats = maintenance.stats(cache)
    assert stats.results == len({line for lines in corpora for line in lines})
    assert stats.file_bytes > 2 << 20
    assert maintenance.verify(cache) == []


def test_a_cache_in_use_is_not_pruned(tmp_path):
    with start("parse", "-g", SUSHI, "--cache", tmp_path) as process:
        process.stdin.write(b"we eat\n")
        process.stdin.flush()
        process.stdout.readline()
        with pytest.raises(Unusable, match="in use"):
            maintenance.prune(tmp_path)


def test_a_growing_file_takes_each_batch_in_one_transaction(tmp_path, monkeypatch):
    sizes, add = [], Trie.add
    monkeypatch.setattr(
        Trie, "add", lambda trie, nodes: sizes.append(len(nodes)) or add(trie, nodes)
    )
    with closing(Disk(tmp_path)) as disk:
        for batch in range(4):
            nodes = [chain((batch, at), [300])[0] for at in range(3000)]
            disk.put(*nodes)
            disk.flush()
    assert sum(sizes) == maintenance.stats(tmp_path).layers == 12_000


def test_a_header_keeps_text_that_is_not_unicode(tmp_path):
    node = chain("text", [0])[0]._replace(header=("(é", "(\udcff"))
    with closing(Disk(tmp_path)) as disk:
        disk.put(node)
        disk.flush()
        assert disk.get(node.key).header == node.header
