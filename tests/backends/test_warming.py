import pytest

from derpp import DerppError, Parser
from derpp.cache import maintenance
from derpp.cache.prefix_counts import PrefixCounts
from tests.support import dense


def test_a_corpus_leaves_its_results_and_the_repeated_prefixes_that_pay(tmp_path):
    long = ["a"] * 40
    corpus = [*([*long, word] for word in "abc"), [*"bba"], [*"bbb"], [*"bbc"], []]
    for _ in range(2):
        with Parser(dense.GRAMMAR, tmp_path) as parser:
            done = parser.warm(corpus)
        stats = maintenance.stats(tmp_path)
        assert (done.results, done.layers, done.full) == (stats.results, stats.layers, False)
        assert (stats.results, stats.layers) == (6, 40)
        assert 0 < done.saving < done.work


def test_a_small_cache_gets_what_is_commonest(tmp_path):
    common = ["c"] * 30
    corpus = dense.prefixes(5000, length=9) + [[*common, word] for word in "ab"] * 300
    with Parser(dense.GRAMMAR, tmp_path, max_size=3_200_000) as parser:
        assert parser.warm(corpus, jobs=2).full
    assert maintenance.stats(tmp_path).file_bytes <= 3_200_000
    with Parser(dense.GRAMMAR, tmp_path) as parser:
        assert [parser.parse([*common, word]).reused for word in "ac"] == [31, 30]


def test_full_prefix_counts_forget_the_rare_and_keep_the_common():
    prefix_counts = PrefixCounts(nodes=50)
    for number in range(1000):
        prefix_counts.add((number, number))
        prefix_counts.add(("often", number))
    assert prefix_counts.repeated_prefixes() == [("often",)]
    assert prefix_counts.add((0, 0)) == 0


def test_warming_needs_a_cache(sushi):
    with pytest.raises(DerppError, match="with a cache"):
        Parser(sushi).warm(["we eat"])


def test_the_commands_warm_count_verify_and_prune(cli, write, tmp_path):
    grammar, cache = write("g.cfg", "S -> S S | 'a'"), tmp_path / "cache"
    warm = "warm", "-g", grammar, "--cache", cache, "--prefixes"
    assert "1 compact prefixes" in cli(*warm, stdin="a " * 60).err
    ran = cli(*warm, "--surprisal", stdin="a " * 60)
    assert ran.status == 0 and "its layers should save about" in ran.err
    assert '"layers": 60' in cli("cache", "stats", cache, "--json").out
    ran = cli("parse", "-g", grammar, "--cache", cache, "--format", "jsonl", stdin="a " * 62)
    assert '"reused": 60' in ran.out
    ran = cli("surprisal", "-g", grammar, "--cache", cache, stdin="a " * 80)
    assert "saved 75.0% of the words and about 46.4% of the work" in ran.err
    assert cli("cache", "prune", cache, "--max-size", "64KiB").status == 0
    assert maintenance.stats(cache).layers < 60
    assert cli("cache", "verify", cache).status == 0
