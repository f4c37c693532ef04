import random
import shutil
import tempfile
from pathlib import Path

import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import Bundle, RuleBasedStateMachine, initialize, rule

from derpp import Grammar, Parser, Sentence
from derpp.cache import maintenance
from derpp.derive import deriver
from tests.support import dense
from tests.support.batches import batched_by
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


@pytest.mark.parametrize(("length", "endings", "layers"), [(40, 1, 0), (40, 3, 40), (3, 30, 0)])
def test_layers_go_to_disk_only_once_they_would_have_paid(tmp_path, length, endings, layers):
    (prefix,) = dense.prefixes(1, length=length)
    with Parser(dense.GRAMMAR, tmp_path) as parser:
        for number in range(endings):
            parser.parse([*prefix, "abc"[number % 3], *"a" * (number // 3)])
    assert maintenance.stats(tmp_path).layers == layers


def test_a_scan_of_sentences_and_states_leaves_a_prefix_that_is_in_use():
    parser, (hot, *scan) = Parser(dense.GRAMMAR, memory=2 << 20), dense.prefixes(60)
    parser.state(hot)
    parser.parse([*hot, "a"])
    for words in scan:
        parser.parse(words)
        parser.state(words)
    assert [parser.parse([*words, "b"]).reused == 24 for words in (hot, scan[0])] == [True, False]


@pytest.mark.parametrize("buffer", [1 << 10, 1 << 22])
def test_a_sentence_goes_on_from_the_last_ones_layers_where_they_lie(monkeypatch, buffer):
    monkeypatch.setattr(deriver, "BUFFER", buffer)
    parser, plain, draw = Parser(dense.GRAMMAR), Parser(dense.GRAMMAR, memory=0), random.Random(0)
    words, states = [], []
    for _ in range(60):
        words = words[: (shared := draw.randint(0, len(words)))] + draw.choices("abc", k=15)
        result = parser.parse(words)
        assert result == plain.parse(words) and result.reused >= shared
        states += [parser.state(words[:-3])] if draw.random() < 0.2 else []
    assert [state.best() for state in states] == [plain.parse(state.tokens) for state in states]


def test_a_resumed_batch_does_not_spoil_the_last_sentences_layers():
    parser, (cached, other) = Parser(dense.GRAMMAR), dense.prefixes(2)
    parser.state(cached)
    parser.parse(other)
    resumed = batched_by(parser, [(*cached, "a")])[0]
    assert resumed.reused == len(cached)
    assert parser.parse([*other, "a"]) == Parser(dense.GRAMMAR, memory=0).parse([*other, "a"])


def test_unknown_words_of_one_class_share_work_but_given_tags_do_not(tiny):
    parser = Parser(tiny)
    parser.parse("The gnu slept.")
    result = parser.parse("The yak slept.")
    assert (result.reused, result.tree.leaves()[1]) == (4, "yak")
    assert parser.parse(Sentence(result.tokens, (None, "JJ", None, None))).reused == 1
