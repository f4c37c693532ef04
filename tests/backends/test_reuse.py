import gzip
import shutil
import tempfile
from pathlib import Path

import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import Bundle, RuleBasedStateMachine, initialize, rule

from derpp import Grammar, Parser, Sentence, load
from derpp.cache import maintenance
from tests.support.places import DATA
from tests.support.strategies import WORDS, grammars, sentences

LONG = [
    "we",
    "eat",
    "sushi",
    "with",
    "tuna",
    "with",
    "gusto",
    "with",
    "sushi",
    "with",
    "tuna",
    "with",
]


class EveryCacheGivesTheSameAnswers(RuleBasedStateMachine):
    """Two grammars, and two parsers of each, share one folder that is small enough to evict."""

    states = Bundle("states")
    whom = st.integers(0, 3)
    words = st.builds(
        lambda start, end: start + end, st.sampled_from([[], ["a", "b"] * 9]), sentences()
    )

    @initialize(grammar=grammars(), size=st.sampled_from([1 << 16, 1 << 18, 1 << 30]))
    def open(self, grammar, size):
        self.folder, self.size = Path(tempfile.mkdtemp()), size
        other = Grammar.from_string("S -> S S [0.3] | 'a' [0.5] | 'b' [0.1] | 'b' S [0.1]")
        self.closed = []
        self.plain = [Parser(g, memory=0) for g in (grammar, other) * 2]
        self.cached = [Parser(plain.grammar, self.folder, max_size=size) for plain in self.plain]

    @rule(whom=whom, memory=st.sampled_from([0, 5000, 1 << 20]))
    def reopen(self, whom, memory):
        self.cached[whom].close()
        self.closed.append(self.cached[whom])  # its states may open it again
        self.cached[whom] = Parser(self.plain[whom].grammar, self.folder, memory=memory)

    @rule(whom=whom, batch=st.lists(words, max_size=4), jobs=st.integers(1, 2))
    def parse(self, whom, batch, jobs):
        expected = [self.plain[whom].parse(words) for words in batch]
        assert list(self.cached[whom].parse_stream(batch, jobs)) == expected

    @rule(whom=whom, batch=st.lists(words, max_size=4), prefixes=st.booleans())
    def warm(self, whom, batch, prefixes):
        self.cached[whom].warm(batch, prefixes=prefixes)

    @rule(target=states, whom=whom, words=words)
    def state(self, whom, words):
        return whom, self.cached[whom].state(words)

    @rule(target=states, pair=states, word=st.sampled_from(WORDS))
    def derive(self, pair, word):
        whom, state = pair[0], pair[1].derive(word)
        assert state.best() == self.plain[whom].parse(state.tokens)
        return whom, state

    @rule(whom=whom, words=words)
    def surprisal(self, whom, words):
        assert self.cached[whom].surprisal(words) == self.plain[whom].surprisal(words)

    @rule(pair=states)
    def predict(self, pair):
        assert pair[1].next_words() == self.plain[pair[0]].state(pair[1].tokens).next_words()

    def teardown(self):
        if hasattr(self, "folder"):
            for parser in self.cached + self.closed:
                parser.close()
            faults, stats = maintenance.verify(self.folder), maintenance.stats(self.folder)
            shutil.rmtree(self.folder)
            assert faults == []
            assert stats.file_bytes <= self.size


TestEveryCache = EveryCacheGivesTheSameAnswers.TestCase
TestEveryCache.settings = settings(
    max_examples=settings().max_examples // 6,
    stateful_step_count=25,
    phases=[Phase.explicit, Phase.generate],  # shrinking a failure would take many minutes
)


def test_a_batch_derives_a_shared_prefix_once(sushi):
    """Sentences that share one are neighbours, so it does not matter where batches are cut."""
    batch = ["tuna like gusto", "tuna like gusto", "we eat sushi", "we eat tuna"]
    assert [result.reused for result in Parser(sushi).parse_stream(batch)] == [0, 3, 0, 2]
    assert [r.reused for r in Parser(sushi, memory=0).parse_stream(batch)] == [0, 0, 0, 0]


def test_a_later_parser_finds_results_and_the_states_that_were_asked_for(sushi, tmp_path):
    with Parser(sushi, tmp_path) as parser:
        parser.parse("tuna like sushi")
        parser.state(LONG)
    with Parser(sushi, tmp_path) as parser:
        assert parser.parse("tuna like sushi").reused == 3
        assert parser.parse("tuna like sushi with we").reused == 0
        assert parser.parse([*LONG[:7], "with", "we"]).reused == 8
        assert parser.state(LONG).derive("we").best().reused == len(LONG)


def test_layers_go_to_disk_only_once_they_recur(sushi, tmp_path):
    for endings, layers in (["we"], 0), (["tuna", "gusto"], len(LONG)):
        with Parser(sushi, tmp_path) as parser:
            list(parser.parse_stream([[*LONG, ending] for ending in endings]))
        assert maintenance.stats(tmp_path).layers == layers


def test_unknown_words_of_one_class_share_work_but_given_tags_do_not(tiny):
    parser = Parser(tiny)
    parser.parse("The gnu slept.")
    result = parser.parse("The yak slept.")
    assert (result.reused, result.tree.leaves()[1]) == (4, "yak")
    assert parser.parse(Sentence(result.tokens, (None, "JJ", None, None))).reused == 1


def test_a_cache_of_format_1_opens_whole(tmp_path):
    """If the engine's layers ever change, this calls for a migration."""
    for path in (DATA / "cache-1").iterdir():
        data = path.read_bytes()
        (tmp_path / path.stem).write_bytes(gzip.decompress(data) if path.suffix else data)
    assert maintenance.verify(tmp_path) == []
    model, prefix = load(DATA / "model-1-pcfg.derpp"), ["The", "dog", "chased", "the", "old"]
    with Parser(model, tmp_path) as parser:
        for words, reused in (["Birds", "fly", "."], 3), ([*prefix, "cat", "."], 5):
            result = parser.parse(words)
            assert (result, result.reused) == (Parser(model, memory=0).parse(words), reused)
            found = parser.surprisal(words)
            assert found.reused == reused
            assert found.logprob == pytest.approx(Parser(model).surprisal(words).logprob)
