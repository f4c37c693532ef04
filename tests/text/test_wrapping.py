"""Which line breaks end a sentence."""

import json
import subprocess
import textwrap

import pytest
from hypothesis import given
from hypothesis import strategies as st

import derpp
from tests.support.processes import start

PROSE = (
    "When the lorry from Carlisle came at last, Mr. Bell had already sold the best of the flock to "
    "a dealer whom nobody in the valley knew. He got 40 pounds a head. His wife said that it was too "
    "little, and I thought so too, but the bank in Penrith would not wait until the May sales. "
) * 3


def texts(text, **options):
    return [" ".join(one.tokens) for one in derpp.sentences(text, **options)]


@given(st.integers(36, 120), st.sampled_from(["\n", "\r\n"]))
def test_wrapped_prose_gives_its_own_sentences_with_true_offsets(width, end):
    wrapped = end.join(textwrap.wrap(PROSE, width))
    assert texts(wrapped) == texts(PROSE)
    for one in derpp.sentences(wrapped):
        assert [wrapped[first:last] for first, last in one.offsets] == [*one.tokens]


@given(
    st.lists(st.sampled_from([*PROSE.split()[:30], "\n", "\n\n", "-\n", "- ", " \n"]), max_size=80)
)
def test_no_letter_is_lost_at_any_break(parts):
    text = " ".join(parts)
    assert [*filter(str.isalnum, "".join(texts(text)))] == [*filter(str.isalnum, text)]


@pytest.mark.parametrize(
    "lines",
    [
        ["lol that was so good", "cant wait for friday", "anyone up for lunch"],
        ["Council backs new bridge", "Storm closes two schools", "Prices fall again in March"],
        ["the horse raced past the barn fell", "the old man the boat", "the rat the cat bit ran"],
        ["Posted by Ann on May 4 at 7:15 PM", "well, I never did."],
        ["The children went out to play with the", "She spread the warm bread with some of the"],
        [
            "The horse raced past the barn fell",
            "the old man the boats",
            "While Anna dressed it fell.",
        ],
        ["just landed", "this is the best day!", "Who else is watching the game", "lol no way."],
        ["What to bring", "- a warm coat", "- some bread and cheese", "- a map."],
    ],
)
def test_lines_that_stand_alone_stay_apart(lines):
    assert texts("\n".join(lines)) == texts("\n".join(lines), unwrap=False)


@pytest.mark.parametrize(
    "lines",
    [
        ["We met the mayor of", "Paris on Monday."],
        ["The committee met on Tuesday and agreed that", "John should lead it."],
        ["1) Buy the eggs that the recipe", "   calls for"],
    ],
)
def test_a_few_lines_are_joined_if_their_words_say_so(lines):
    assert texts("\n".join(lines)) == texts(" ".join(lines))


def test_a_cut_word_is_mended_and_a_compound_keeps_its_hyphen():
    text = "The inter-\nnational govern-\nment had made a short-\nterm plan."
    (found,) = derpp.sentences(text)
    assert " ".join(found.tokens) == "The international government had made a short - term plan ."
    assert text[slice(*found.offsets[2])] == "govern-\nment"


def test_parts_are_cut_only_where_a_sentence_ends(cli, write, tmp_path):
    path = write("a.txt", "\n\n".join([textwrap.fill(PROSE, 60)] * 12))
    cli("parse", path, "--parts", "--part-size", 700, "--jobs", 1, "-o", tmp_path / "out")
    parts = sorted((tmp_path / "out").glob("part-*"))
    assert len(parts) > 3
    assert "".join(part.read_text() for part in parts) == cli("parse", path).out


def test_a_pipe_that_waits_gets_its_answer():
    pipes = dict.fromkeys(["stdin", "stdout"], subprocess.PIPE)
    with start("parse", "--format", "jsonl", **pipes) as process:
        for line in "The boat was tied to one of the", "posts by the wall":
            process.stdin.write(f"{line}\n".encode())
            process.stdin.flush()
            assert json.loads(process.stdout.readline())["tokens"] == line.split()
        process.stdin.close()


def test_running_text_is_cut_to_the_longest_that_is_parsed(cli):
    text = "We walked on, and the road went on, " * 40
    found = [*map(json.loads, cli("parse", "--format", "jsonl", stdin=text).out.splitlines())]
    assert len(found) > 1 and {one["status"] for one in found} == {"ok"}
    assert cli("parse", "--max-length", 500, stdin=text).out.count("\n") == 1
