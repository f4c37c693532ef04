"""The English treebanks rewritten to agree with one another, for the bundled neural model.

GUM has no NML and masc2 no PRN, and nothing in their trees says where one would stand, so those
differences remain.
Hyphenated words stay as each treebank cuts them, as training joins them at random.
"""

import derpp
from derpp.trees.treebank import EMPTY_ELEMENT, bare

_TAGS = {"-LSB-": "-LRB-", "-RSB-": "-RRB-", "XX": "FW"}
_LABELS = {"NNS": "NP", "XXX": "X"}
_PAUSES = (";", ":", "-", "--", "–", "—", "...", "…")


def agreed_tag(word: str, tag: str, is_infinitive: bool = True) -> str:
    """A word's tag as most of the treebanks have it: a preposition is IN, and only a comma is `,`."""
    tag = bare(_TAGS.get(tag, tag))
    if tag == "TO" and not is_infinitive:
        return "IN"
    if tag == "SU":  # MASC's mark at the end of a unit of speech, which is no word
        return EMPTY_ELEMENT
    return ":" if tag == "," and word in _PAUSES else tag


def agreed_phrase(phrase: derpp.Tree) -> derpp.Tree:
    """A phrase whose first child is as most of the treebanks have it.

    A relative or interrogative pronoun is a WHNP, where GUM has NP-SBJ. An adjective is a sister of
    its complement, where masc2 gives it an ADJP of its own.
    """
    match phrase.children:
        case derpp.Tree(children=[derpp.Tree(word=str()) as word]) as first, second, *rest:
            labels = bare(phrase.label), bare(first.label)
            if labels in (("SBAR", "NP"), ("SBARQ", "NP")) and word.label in ("WDT", "WP"):
                return derpp.Tree(phrase.label, (derpp.Tree("WHNP", (word,)), second, *rest))
            if labels == ("ADJP", "ADJP") and bare(second.label) in ("PP", "S", "SBAR"):
                return derpp.Tree(phrase.label, (word, second, *rest))
    return phrase


def agreed(tree: derpp.Tree) -> derpp.Tree:
    """A tree with agreed tags and phrases. Straight quotes that come in pairs open and then close."""
    words = [word for word, tag in tree.tagged() if tag != EMPTY_ELEMENT]
    count = words.count('"')
    if count % 2 == 0:
        quotes = ["``", "''"] * (count // 2)
    else:
        quotes = ["``"] if count == 1 and words[0] == '"' else []

    def retagged(node: derpp.Tree | str, parent: str) -> derpp.Tree | str:
        if isinstance(node, str):
            return node
        if node.word is None:
            label = _LABELS.get(node.label, node.label)
            children = tuple(retagged(child, bare(label)) for child in node.children)
            return agreed_phrase(derpp.Tree(label, children))
        if node.word == '"' and quotes:
            return derpp.Tree(quotes.pop(0), node.children)
        is_infinitive = parent not in ("PP", "WHPP", "QP")
        return derpp.Tree(agreed_tag(node.word, node.label, is_infinitive), node.children)

    return retagged(tree, "")


def agreed_conllu(line: str) -> str:
    """A line of CoNLL-U with an agreed XPOS."""
    cells = line.split("\t")
    if len(cells) > 4 and cells[0].isdigit():
        cells[4] = agreed_tag(cells[1], cells[4])
    return "\t".join(cells)
