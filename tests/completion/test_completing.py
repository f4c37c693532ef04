import doctest
import gc
import random
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import product

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from pytest import approx

from derpp import END, Completion, DerppError, Grammar, Parser
from derpp.backends.sums import Sums
from derpp.grammar.unknown import is_class
from tests.support import brute
from tests.support.engines import dense
from tests.support.extended import ROBOT, by_lark, extended_grammars
from tests.support.places import ROOT
from tests.support.strategies import WORDS, grammars, sentences

ROBOTS = Parser(Grammar.from_string(ROBOT))
FEWER = settings(max_examples=settings().max_examples // 3)


def dense_completer(grammar):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("derpp.derive.compile.scaling.is_dense", lambda _: True)
        parser = dense(grammar)
        parser.complete("")
    return parser


@FEWER
@given(grammars(leak=0.8), sentences(0, 4), st.sampled_from([Parser, dense_completer]))
def test_candidates_have_the_probabilities_of_brute_force(grammar, words, make):
    after = {word: brute.total(grammar, [*words, word], prefix=True) for word in WORDS}
    whole = brute.total(grammar, words)
    assume(None not in (*after.values(), whole))
    found = make(grammar).complete("".join(word + " " for word in words))
    assert found.finished == (whole > 0)
    assert (found.error is None) == (whole + sum(after.values()) > 0)
    if found.error is None:
        total = sum(after.values())
        assert dict(found.candidates) == approx({w: p / total for w, p in after.items() if p})


@st.composite
def finite_languages(draw):
    """A grammar's text with all of its sentences, over words that begin alike."""
    word = st.sampled_from(["a", "ab", "abc", "b", "ba"])
    slot = st.tuples(st.lists(word, min_size=1, max_size=2), st.booleans())
    rules = draw(st.lists(st.lists(slot, min_size=1, max_size=3), min_size=1, max_size=3))
    bodies = (
        " ".join(f"({' | '.join(map(repr, words))}){'?' * optional}" for words, optional in rule)
        for rule in rules
    )
    choices = ([[*words, *[""] * optional] for words, optional in rule] for rule in rules)
    language = {(*filter(None, one),) for slots in choices for one in product(*slots)}
    return f"S -> {' | '.join(bodies)}", language


@FEWER
@given(finite_languages(), st.sampled_from([Parser, dense_completer]))
def test_a_candidate_is_offered_exactly_when_some_sentence_goes_on_with_it(drawn, make):
    text, language = drawn
    parser = make(Grammar.from_string(text))
    for prefix in sorted({one[:n] for one in language for n in range(len(one) + 1)}):
        n, before = len(prefix), "".join(word + " " for word in prefix)
        following = {one[n] for one in language if one[:n] == prefix and len(one) > n}
        for letters in {word[:end] for word in following for end in range(4)} | {""}:
            found = parser.complete(before + letters, None)
            assert {*dict(found.candidates)} == {w for w in following if w.startswith(letters)}
            assert (found.start, found.error) == (len(before), None)
            if not letters or letters in following:
                assert found.finished == ((*prefix, *letters.split()) in language)
        assert {*dict((wrong := parser.complete(before + "z ", None)).candidates)} == following
        assert wrong.error == wrong.start == len(before)


@pytest.mark.filterwarnings("ignore::derpp.DerppWarning")
@settings(max_examples=settings().max_examples // 10)
@given(extended_grammars(), st.sampled_from([Parser, dense_completer]))
def test_a_text_is_finished_exactly_when_lark_accepts_it(text, make):
    parser, accepts = make(Grammar.from_string(text)), by_lark(text)
    for typed in ("".join(one) for length in range(4) for one in product("abc", repeat=length)):
        found = parser.complete(typed)
        assert found.finished == accepts(typed)
        assert found.error is None or not any(accepts(typed + more) for more in ("", *"abc"))


@pytest.mark.parametrize(
    ("text", "start", "words", "expected", "finished", "error"),
    [
        ("", 0, "go let say", "", False, None),
        ("go", 0, "go", "", False, None),
        ("go ", 3, "hangar home", "Name Steps", False, None),
        ("go 12", 3, "", "Steps", False, None),
        ("go 1ho", 4, "home", "Name", True, None),
        ('say "a b ', 4, "", "Text", False, None),
        ('say "a b" ', 10, "", "", True, None),
        ("let x=", 6, "", "Value", False, None),
        ("let x=1.", 6, "", "Value", False, None),
        ("let x=1.;", 7, ";", "", False, 7),
        ("let 1", 4, "", "Name", False, 4),
        ('say "a" b c', 8, "", "", False, 8),
        ("gone home", 0, "go let say", "", False, 0),
        ("go" + " a" * 250, 501, "", "", False, 501),
    ],
    ids=lambda value: value[:12] if isinstance(value, str) else None,
)
def test_a_command_language(text, start, words, expected, finished, error):
    found = ROBOTS.complete(text)
    assert (found.start, found.finished, found.error) == (start, finished, error)
    assert sorted(dict(found.candidates)) == words.split()
    assert [*found.expected] == expected.split()


def test_a_pattern_that_stands_beside_words_is_expected_for_its_own_symbol():
    parser = Parser(Grammar.from_string("S -> A | B\nA -> 'a' /[0-9]/\nB -> 'b' (/[0-9]/ ',')+"))
    assert [parser.complete(text).expected for text in ("a ", "b ")] == [("A",), ("B",)]


def test_a_word_with_a_space_and_two_words_share_one_start():
    grammar = "S -> 'to' ('New York' [0.2] | 'New' ('car' | 'Yard') [0.6] | 'Rome' [0.2])"
    found = Parser(Grammar.from_string(grammar)).complete("to New Y")
    assert (found.start, dict(found.candidates)) == (3, approx({"New Yard": 0.6, "New York": 0.4}))


@pytest.mark.parametrize(
    ("grammar", "text", "start", "words"),
    [
        ("S -> 'a' ('<' | '<=') 'b'", "a<", 1, ["<", "<="]),
        ("S -> '打开' ('门' | '窗户')", "打开", 2, ["窗户", "门"]),
        ("S -> 'use' 'C++' | 'use' 'C#'", "use C+", 4, ["C++"]),
        ("S -> 'f' '-LRB-' 'x'", "f(", 2, ["x"]),
    ],
)
def test_the_last_token_is_over_only_if_it_cannot_grow_and_needs_no_space(
    grammar, text, start, words
):
    found = Parser(Grammar.from_string(grammar)).complete(text)
    assert (found.start, sorted(dict(found.candidates)), found.error) == (start, words, None)


def test_a_trained_model_offers_its_words_in_proportion_and_no_class(english):
    after = english.state("The old").distribution()
    for letters in "", "m", "man", "<":
        p = {w: p for w, p in after.items() if p and w is not END and not is_class(w)}
        p = {word: p[word] for word in p if word.startswith(letters)}
        found, total = english.complete(f"The old {letters}", None), sum(p.values())
        assert found.start == 8
        assert dict(found.candidates) == approx({word: p[word] / total for word in p})
        assert english.complete(f"The old {letters}", 3).candidates == found.candidates[:3]


@pytest.mark.parametrize("before", ["It rained. ", "No stop\n", "“Stop!” We did. " * 500])
@pytest.mark.parametrize("text", ["", "We met Dr. ", "We met Dr. Lee at th", "It’"])
def test_only_the_last_sentence_counts(english, before, text):
    alone, found = english.complete(text), english.complete(before + text)
    assert (found.start, found.candidates) == (len(before) + alone.start, alone.candidates)
    assert found.candidates and found.error is None


def test_an_unknown_word_is_no_error_and_an_endless_sentence_is(english):
    assert english.complete("We saw zxq") == Completion(7, finished=True)
    assert english.complete("so " * 300) == Completion(750, error=750)
    assert english.complete("so " * 300_000).error is not None
    assert ROBOTS.complete("go" + " a" * 5_000_000).error == 501


@FEWER
@given(st.lists(st.sampled_from([*' .\n"\0\udc80\u200b’=;1', "go", "say", "let", "We"])))
def test_no_text_raises(english, parts):
    for parser in english, ROBOTS:
        found = parser.complete(text := "".join(parts))
        assert 0 <= found.start <= len(text) and found.error in (None, found.start)
        assert sum(p for _, p in found.candidates) < 1 + 1e-9


def test_a_keystroke_derives_only_the_words_that_changed(tiny, monkeypatch):
    parser, derived, derive = dense_completer(tiny), [], Sums.derive

    def counted(sums, summed, encoded, need, **how):
        derived.append(len(encoded))
        return derive(sums, summed, encoded, need, **how)

    def cost(*texts):
        derived.clear()
        return [*map(parser.complete, texts)] and sum(derived)

    monkeypatch.setattr(Sums, "derive", counted)
    typed = ["The dog saw the cat"[:end] for end in range(20)]
    assert [cost(*typed), cost(*typed[::-1]), cost(*typed)] == [4, 0, 0]
    assert [cost("The dog saw a cat"), cost(typed[-1])] == [1, 0]


def test_weights_too_small_for_plain_numbers_change_nothing():
    grammar = Grammar.from_string("S -> 'a' S [1e-200] | 'b' [0.5] | 'bc' [0.5]")
    for make in Parser, dense_completer:
        found = make(grammar).complete("a a a b")
        assert dict(found.candidates) == approx({"b": 0.5, "bc": 0.5}) and found.finished


def test_threads_and_a_cache_change_nothing(tiny, tmp_path):
    lines = "The dog saw the cat .", "The cat slept .", "A dog saw a bird"
    texts = [line[:end] for line in lines for end in range(len(line) + 1)]
    expected = [dense_completer(tiny).complete(text) for text in texts[::7]]
    with ThreadPoolExecutor(3) as pool:
        assert [*pool.map(dense_completer(tiny).complete, texts)][::7] == expected
    with Parser(tiny, tmp_path) as parser:
        parser.warm(lines, prefixes=True, surprisal=True)
        assert [*map(parser.complete, texts[::7])] == [*map(Parser(tiny).complete, texts[::7])]


def test_memory_does_not_grow_with_keystrokes():
    choices = random.Random(0).choices

    def used_after(lines):
        for _ in range(lines):
            line = "go " + "".join(choices(["home ", "hangar ", "x ", "yz "], k=6))
            assert all(ROBOTS.complete(line[:end]).error is None for end in range(len(line)))
        gc.collect()
        sys._clear_type_cache()  # it holds up to 4,096 names that numba has looked up
        return tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    try:
        before = used_after(4)
        assert used_after(20) - before < 30_000
    finally:
        tracemalloc.stop()


def test_a_model_without_a_pcfg_says_so(collins):
    with pytest.raises(DerppError, match="cannot give completions"):
        Parser(collins).complete("The")


def test_the_manuals_completer_works_in_a_prompt():
    from prompt_toolkit import PromptSession
    from prompt_toolkit.input import create_pipe_input
    from prompt_toolkit.output import DummyOutput

    names, page = {}, (ROOT / "docs" / "completion.md").read_text("utf-8")
    for example in doctest.DocTestParser().get_examples(page.split("## In prompt_toolkit")[1]):
        exec(example.source, names)
    with create_pipe_input() as keys:
        completer = names["GrammarCompleter"](ROBOTS)
        session = PromptSession(completer=completer, input=keys, output=DummyOutput())
        session.default_buffer.on_text_changed += lambda buffer: (
            buffer.text.endswith("r") and keys.send_text("\r")
        )
        session.default_buffer.on_completions_changed += lambda buffer: (
            buffer.text == "go 3 han" and keys.send_text("\t")
        )
        keys.send_text("go 3 han")
        assert session.prompt(pre_run=lambda: _give_up_later(session.app)) == "go 3 hangar"


def _give_up_later(application):
    application.loop.call_later(60, application.exit)


@pytest.mark.parametrize("trained", [False, True])
def test_a_trained_grammar_never_turns_to_logs_for_a_loose_bound(trained, monkeypatch):
    monkeypatch.setattr("derpp.derive.dense.engine._UNDERFLOW", 1e-10)
    rules = "S -> A [0.5] | B [0.5]\nA -> 'a' A [0.5] | 'b' [0.5]\nB -> 'a' B [1e-20] | 'c' [1]"
    parser = dense_completer(replace(Grammar.from_string(rules), trained=trained))
    assert dict(parser.complete("a " * 12, 2).candidates) == approx({"a": 0.5, "b": 0.5})
    assert ("_logarithmic" in vars(parser._backends.completer._sums)) != trained
