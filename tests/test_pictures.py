from html.parser import HTMLParser
from xml.etree import ElementTree

import nltk
import pytest

from derpp import Grammar, Parser, Tree
from derpp.nltk import ViterbiParser
from tests.support.places import SUSHI

HOSTILE = ["<script>x</script>", '"&amp;', "\x1b[2J"]


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.texts = set(), []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)

    def handle_data(self, data):
        self.texts.append(data)


@pytest.mark.parametrize("command", ["parse", "surprisal"])
def test_a_page_shows_markup_as_text(cli, command):
    ran = cli(command, "--format", "html", "--input", "tokens", stdin=" ".join(HOSTILE) + "\n\n")
    page = Page(ran.out)
    assert {*HOSTILE[:2], "\\x1b[2J"} <= set(page.texts)
    assert ("script" in page.tags, ran.out.count("<section"), ran.out[-8:]) == (
        False,
        2,
        "</html>\n",
    )


def test_words_stand_in_order_and_apart_in_an_svg():
    tree = Tree("A-VERY-LONG-LABEL", (Tree("X", ("a",)), Tree("EMPTY"), Tree("Y", tuple(HOSTILE))))
    texts = ElementTree.fromstring(tree._repr_svg_()).findall("{*}text")
    words = [(int(text.get("x")), text.text) for text in texts if text.get("font-weight")]
    assert [word for _, word in sorted(words)] == ["a", *HOSTILE[:2], "\\x1b[2J"]


def test_a_deep_tree_is_drawn():
    tree = Parser(Grammar.from_string("S -> 'a' S | 'a'"), max_length=2000).parse(["a"] * 2000).tree
    assert (tree.draw().count("\n"), tree.to_svg().count("<text")) == (1999, 4000)


def test_a_derivatives_hypergraph():
    grammar = Parser(Grammar.from_string("S -> 'a' S S [0.4] | [0.6]")).state("a").grammar()
    graph = grammar.to_networkx()
    [(rule, _)] = graph.in_edges(("symbol", "D<0-1>S"))
    assert [child for child, _ in graph.in_edges(rule)] == [("symbol", "S")] * 2
    assert grammar.to_dot().count("->") == graph.number_of_edges() == 9


def test_the_nltk_style_parser_gives_what_nltks_does():
    grammar, words = nltk.PCFG.fromstring(SUSHI.read_text()), ["we", "eat", "sushi", "with", "tuna"]
    ours, theirs = (kind(grammar).parse_one(words) for kind in (ViterbiParser, nltk.ViterbiParser))
    assert (ours.pformat(), ours[1].prob()) == (theirs.pformat(), pytest.approx(theirs[1].prob()))
    assert ViterbiParser(grammar).parse_all(["eat", "we"]) == []
    with pytest.raises(ValueError, match="does not cover"):
        list(ViterbiParser(grammar).parse(["pizza"]))
