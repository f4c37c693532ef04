"""Which child is a phrase's head."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import lru_cache

from derpp.errors import DerppError, quoted
from derpp.files.paths import PathLike, name_of
from derpp.files.reading import read_lines

# After Collins (1999, appendix A), with the labels that later Penn-style treebanks added.
PENN = """
ADJP   left      NNS QP NN $ ADVP JJ VBN VBG ADJP JJR NP NML JJS DT FW RBR RBS SBAR RB
ADVP   right     RB RBR RBS FW ADVP TO CD JJR JJ IN NP JJS NN
CONJP  right     CC RB IN
FRAG   right
INTJ   left
LST    right     LS :
NAC    left      NN NNS NNP NNPS NP NAC EX $ CD QP PRP VBG JJ JJS JJR ADJP FW
NP     right-any NN NNP NNPS NNS NX NML POS JJR
NP     left      NP
NP     right-any $ ADJP PRN
NP     right     CD
NP     right-any JJ JJS RB QP
NML    like      NP
NX     like      NP
PP     left      IN TO VBG VBN RP FW PP
PRN    left
PRT    right     RP
QP     left      $ IN NNS NN JJ RB DT CD NCD QP JJR JJS
RRC    right     VP NP ADVP ADJP PP
S      left      TO IN VP S SBAR ADJP UCP NP
SBAR   left      WHNP WHPP WHADVP WHADJP IN DT S SQ SINV SBAR FRAG
SBARQ  left      SQ S SINV SBARQ FRAG
SINV   left      VBZ VBD VBP VB MD VP S SINV ADJP NP
SQ     left      VBZ VBD VBP VB MD VP SQ
UCP    left
VP     left      TO VBD VBN MD VBZ VB VBG VBP VP ADJP NN NNS NP
WHADJP left      CC WRB JJ ADJP
WHADVP right     CC WRB
WHNP   left      WDT WP WP$ WHADJP WHPP WHNP
WHPP   right     IN TO FW
"""
PUNCTUATION = frozenset({",", ":", ".", "``", "''", "-LRB-", "-RRB-", "HYPH", "NFP"})
CONJUNCTIONS = frozenset({"CC", "CONJP"})

_SEARCHES = ("left", "right", "left-any", "right-any")


class HeadRules:
    """A table of head rules. Each line is a label, a direction, and the labels to search for.

    docs/models.md has the format.

    >>> HeadRules(PENN.splitlines()).head("VP", ["ADVP", "VBD", "NP"])
    1
    """

    def __init__(self, lines: Iterable[str], source: str | None = None) -> None:
        self._rules: dict[str, list[tuple[str, list[str]]]] = defaultdict(list)
        for number, line in enumerate(lines, 1):
            match line.split():
                case [label, "like", other] if other in self._rules:
                    self._rules[label] += self._rules[other]
                case [label, search, *wanted] if search in _SEARCHES:
                    self._rules[label].append((search, wanted))
                case [first, *_] if not first.startswith("#"):
                    cause = (
                        f"expected a label, then {', '.join(_SEARCHES)} or 'like' an earlier one"
                    )
                    raise DerppError(f"{cause}, not {quoted(line)}", source, number)
        if not self._rules:
            raise DerppError("no head rules found", source)

    def head(self, label: str, children: Sequence[str]) -> int:
        """The index of a phrase's head child.

        Of two conjuncts, the first is the head. Punctuation is the head only if nothing else can be.
        """
        places = [at for at, child in enumerate(children) if child not in PUNCTUATION] or [0]
        at = places.index(self._search(label, children, places))
        if at >= 2 and children[places[at - 1]] in CONJUNCTIONS:
            at -= 2
        return places[at]

    def _search(self, label: str, children: Sequence[str], places: list[int]) -> int:
        order = places
        for search, wanted in self._rules.get(label, ()):
            order = places if search.startswith("left") else places[::-1]
            for group in [wanted] if search.endswith("any") else ([one] for one in wanted):
                for at in order:
                    if children[at] in group:
                        return at
        return order[0]


@lru_cache(maxsize=16)
def head_rules(table: str) -> HeadRules:
    """The rules in a language's table; for an empty one, those of the Penn Treebank."""
    return HeadRules((table or PENN).split("\n"))


def read_heads(path: PathLike) -> str:
    """The table of head rules in a file. A malformed one is a DerppError with its line."""
    HeadRules(lines := [*read_lines(path)], name_of(path))
    return "\n".join(" ".join(line.split()) for line in lines if line.strip())
