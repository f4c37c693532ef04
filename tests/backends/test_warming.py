import pytest

from derpp import DerppError, Parser
from derpp.cache import maintenance
from derpp.cache.prefix_counts import PrefixCounts
from tests.support.processes import meals


def test_a_corpus_leaves_its_results_and_its_repeated_prefixes(sushi, tmp_path):
    corpus = ["we eat sushi with tuna", "we eat sushi with gusto", "tuna like we", ""]
    for _ in range(2):
        with Parser(sushi, tmp_path) as parser:
            done = parser.warm(corpus)
        stats = maintenance.stats(tmp_path)
        assert (done.results, done.layers, done.full) == (stats.results, stats.layers, False)
        assert (stats.results, stats.layers) == (3, 4)


def test_a_small_cache_gets_what_is_commonest(sushi, tmp_path):
    common = "tuna like " + "gusto with " * 4
    corpus = meals(1500) + [common + noun for noun in ("we", "sushi", "tuna")] * 300
    with Parser(sushi, tmp_path, max_size=300_000) as parser:
        assert parser.warm(corpus, jobs=2).full
    assert maintenance.stats(tmp_path).file_bytes <= 300_000
    with Parser(sushi, tmp_path) as parser:
        assert [parser.parse(common + noun).reused for noun in ("tuna", "gusto")] == [11, 10]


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
    assert cli("warm", "-g", grammar, "--cache", cache, "--prefixes", stdin="a " * 60).status == 0
    assert '"layers": 60' in cli("cache", "stats", cache, "--json").out
    ran = cli("parse", "-g", grammar, "--cache", cache, "--format", "jsonl", stdin="a " * 80)
    assert '"reused": 60' in ran.out
    assert "saved 75.0% of the words and about 46.4% of the work" in ran.err
    assert cli("cache", "prune", cache, "--max-size", "64KiB").status == 0
    assert 0 < maintenance.stats(cache).layers < 60
    assert cli("cache", "verify", cache).status == 0
