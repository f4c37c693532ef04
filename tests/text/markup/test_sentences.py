import html
import json
import warnings

import pytest
from hypothesis import given
from hypothesis import strategies as st

from derpp import DerppWarning, Language, read_sentences
from derpp.text.markup.sentences import MARKUPS, as_one, in_lines, in_text
from derpp.text.segmenter import Segmenter
from tests.support.places import SUSHI

ENGLISH = Segmenter(Language())
PAGE = """<!DOCTYPE html>
<html><head><title>Tides</title><style>p > b { color: red }</style>
<script>
if (a < b) { say("<p>No.</p>"); }
</script></head>
<body><!-- A note.
Still a note. -->
<p class="lead"
   title="a > b">The <em>tide</em> turns
<a href="/when?x=1&copy=2">
at noon</a>.<p>Caf&eacute;s shut.
<ul><li>Nets<li>Ropes</ul><pre><code>x = 1</code></pre>
</body></html>
"""
NOTES = """---
title: Hidden
---
Über uns
========

> We *mend* [old nets](http://example.org "title") and
> sell `rope`.[^1] ![A net](net.png)

    indented = code

1. Knots &amp; hitches hold.
2. [ ] Ask \\*him\\*<br>Go

| Fish | Price |
|---|---|

<div>In <b>HTML</b>.</div>

[^1]: Cheaply.
"""
SRT = """1
00:00:01,000 --> 00:00:02,000
{\\an8}<i>When the fog</i>

2
00:00:02,100 --> 00:00:03,000
lifts, we sail

3
00:00:09,000 --> 00:00:10,000
- How many
- 12
"""
VTT = """WEBVTT - a film
Kind: captions

NOTE Not spoken,
nor this.

opening
00:01.000 --> 00:02.000 align:start
<v Ann>Salt &amp; <00:01.500>sand
<v Bo>NOTE that down.
"""
CASES = [
    ("html", PAGE, "Tides|The tide turns at noon .|Cafés shut .|Nets|Ropes"),
    ("html", "Fine<br /><br />Dull.<BR>Next\nreview", "Fine|Dull .|Next|review"),
    ("html", "If a <b and c\nthen<br>I <3 AT&T", "If a < b and c|then|I <3 AT&T"),
    (
        "markdown",
        NOTES,
        "Über uns|We mend old nets and sell rope .|Knots & hitches hold .|Ask * him *|Go|Fish|Price"
        "|In HTML .|Cheaply .",
    ),
    ("subtitles", SRT, "When the fog lifts , we sail|How many|12"),
    ("subtitles", VTT, "Salt & sand|NOTE that down ."),
]


def own_words(sentence):
    return [html.unescape(sentence.text[start:end]) for start, end in sentence.offsets]


@pytest.mark.parametrize("end", ["\n", "\r\n"])
@pytest.mark.parametrize(("markup", "text", "expected"), CASES)
def test_only_visible_words_are_kept_and_offsets_find_them(markup, text, expected, end):
    found = [*in_text(markup, text.replace("\n", end), ENGLISH, unwrap=False)]
    assert "|".join("".join(one.tokens) for one in found) == expected.replace(" ", "")
    assert [own_words(one) for one in found] == [[*one.tokens] for one in found]


@pytest.mark.parametrize(("markup", "text", "_"), CASES)
def test_in_a_file_offsets_count_from_the_sentences_own_line(markup, text, _):
    lines = text.splitlines()
    found = [*in_lines(markup, lines, lambda _: (ENGLISH, None), False, None)]
    assert [one.tokens for one in found] == [
        s.tokens for s in in_text(markup, text, ENGLISH, False)
    ]
    for one in found:
        rest = "\n".join(lines[one.line - 1 :])
        assert rest.startswith(one.text) and one.offsets[0][1] <= len(lines[one.line - 1])
        assert own_words(one) == [*one.tokens]


def test_under_unwrap_one_br_is_a_space_and_two_end_a_paragraph():
    found = in_text("html", "We<br>\nsail\non<br><br>Go", ENGLISH, unwrap=True)
    assert [one.tokens for one in found] == [("We", "sail", "on"), ("Go",)]


@pytest.mark.parametrize("text", ["Hi <script>x", "Hi <!-- x"])
def test_words_that_an_unclosed_element_may_hide_get_a_warning(text):
    with pytest.warns(DerppWarning, match="never closed"):
        assert next(iter([*in_text("html", text, ENGLISH, False)])).tokens[0] == "Hi"


BITS = "<p>|</p>|<br>|<|>|<![|<!--|-->|&|&amp;|&#|&#0;|;|*|**|`|[|](|)|\\|\n|\r|\t| |é|😀|\0|\ud800|Go|."
SOUP = st.lists(st.sampled_from([*BITS.split("|"), "00:01.0 --> 00:02.0", "- "])).map("".join)


@given(st.sampled_from(MARKUPS), SOUP)
def test_any_text_gives_ordered_offsets_inside_it(markup, text):
    with warnings.catch_warnings(action="ignore"):
        found = [*in_text(markup, text, ENGLISH, False)]
        whole = as_one(markup, text, ENGLISH)
        by_line = [
            *in_lines(
                markup, text.replace("\r", "").split("\n"), lambda _: (ENGLISH, None), False, None
            )
        ]
    for spans in [span for one in found for span in one.offsets], [*whole.offsets]:
        assert spans == sorted(spans) and all(0 <= a < b <= len(text) for a, b in spans)
    assert all(0 <= a < b <= len(one.text) for one in by_line for a, b in one.offsets)


@pytest.mark.parametrize(
    "text", ["# 1 in sales; p < .05 & n > 9", "2*3*4 [1](2)", "At 10:30 -> go"]
)
def test_plain_prose_is_not_taken_for_markup(text, write):
    (found,) = read_sentences(write("in", text))
    assert "".join(found.tokens) == text.replace(" ", "")


@pytest.mark.parametrize(
    ("flags", "text"),
    [
        (["--input", "lines"], "<b>we</b> e&#97;t"),
        (["--input", "jsonl", "--split"], '{"text": "<b>we</b> e&#97;t"}'),
        (["--input", "csv"], "text\n<b>we</b> e&#97;t"),
    ],
)
def test_markup_is_left_out_of_lines_fields_and_cells(cli, flags, text):
    ran = cli("parse", "-g", SUSHI, "--format", "jsonl", "--markup", "html", *flags, stdin=text)
    record = json.loads(ran.out)
    assert (record["tree"], record["offsets"]) == ("(S (NP we) (VP (V eat)))", [[3, 5], [10, 17]])
