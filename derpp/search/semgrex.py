"""Reading a pattern in Semgrex's notation, into the conditions that Tregex's gives.

pattern    = node {":" node}
node       = operand [any]
operand    = "(" node ")" | ["!"] ("[" operand {"|" operand} "]"
                                   | "{" [attribute {";" attribute}] "}" ["=" name])
attribute  = "$" | name ["!"] ":" value | name ":{" value ["!"] ":" value {";" ...} "}"
any        = all {"|" all}
all        = condition {["&"] condition}
condition  = ["!" | "?"] ("[" any "]" | [number "," number] symbol [value] ["~" name] ["=" name] operand)

Each attribute becomes a condition on the word itself. So does an arc's label, on its dependent.
"""

import re
from dataclasses import replace

from derpp.errors import DerppError, either, quoted
from derpp.search.descriptions import Description, Feature
from derpp.search.notation import EXPRESSION, SPACE, PatternReader, joined
from derpp.search.patterns import HIDDEN, AllOf, AnyOf, Condition, Maybe, Node, Not, Related
from derpp.search.regexes import translated
from derpp.search.relations import BETWEEN_WORDS, RELATIONS, SAME, Relation, within

MOST_DISTANCE = 20  # in a relation such as `2,3>>`

_COLUMNS = {
    **dict.fromkeys(["word", "text", "value"], "words"),
    **dict.fromkeys(["tag", "pos", "xpos"], "xpos"),
    **dict.fromkeys(["cpos", "upos"], "upos"),
    **dict.fromkeys(["morphofeatures", "feats"], "feats"),
    "lemma": "lemmas",
    "idx": "idx",
}
_DOWN, _UP = RELATIONS["<"], RELATIONS[">"]
_ARCS = ">", "<", ">++", ">--", "<++", "<--", "<>"
_CHAINS = ">>", "<<"
_SIDES = {">++": "right", ">--": "left", "<++": "left", "<--": "right"}  # of the dependent
_SYMBOL = "|".join(map(re.escape, sorted([*_ARCS, *_CHAINS, *BETWEEN_WORDS], key=len)[::-1]))
_NAME = rf"[^{SPACE}()/|@!#%&=?\[\]><~.,$:;{{}}+-]+"
_VALUE = rf"{EXPRESSION}|{_NAME}(?:-{_NAME})*"
_LABEL = rf"%|{EXPRESSION}|{_NAME}(?::{_NAME})*"
_CONDITION = rf"[!?[@$0-9]|{_SYMBOL}"  # how one starts
_STARTS = re.compile(rf"[{SPACE}!(\[@]*\{{")


def is_semgrex(pattern: str) -> bool:
    """Whether a pattern's first node is in braces."""
    return bool(_STARTS.match(pattern))


def parse_semgrex(pattern: str) -> Condition:
    """The condition that a word must meet to match a pattern.

    Raises:
        DerppError: The pattern is faulty, or has a part that is not supported.
    """
    return _Parser(pattern).pattern()


def _having(description: Description) -> Condition:
    return Related(SAME, Node(description))


def _on_side(side: str) -> Condition:
    return _having(Description(side, (side,), column="side"))


def _word(*parts: Condition) -> Node:
    return Node(Description(), condition=joined(AllOf, [*parts]) if parts else None)


def _with(node: Node, *more: Condition) -> Node:
    return replace(node, condition=joined(AllOf, [*filter(None, [node.condition]), *more]))


class _Parser(PatternReader):
    """Recursive descent, with a method for each rule of the grammar."""

    def pattern(self) -> Condition:
        self._refuse_alignment()
        parts: list[Condition] = [Related(SAME, self._node())]
        while self._take(":(?!:)"):
            parts.append(Related(RELATIONS[":"], self._node()))
        if self._take("::"):
            self._refuse("':: uniq' is not supported; count with --by")
        if self._at < len(self._text):
            self._expected("a relation, such as >obj or $+")
        return joined(AllOf, parts)

    def _refuse_alignment(self) -> None:
        if self._take("@"):
            self._refuse("the relation '@', between aligned sentences, is not supported")

    def _node(self) -> Node:
        node = self._operand()
        return _with(node, self._any()) if self._peek(_CONDITION) else node

    def _any(self) -> Condition:
        return self._alternatives(self._all, r"\|")

    def _all(self) -> Condition:
        parts = [self._condition()]
        while self._take("&") or self._peek(_CONDITION):
            parts.append(self._condition())
        return joined(AllOf, parts)

    def _condition(self) -> Condition:
        modifier = self._take("[!?]")
        self._negations += modifier == "!"
        if is_group := bool(self._take(r"\[")):
            with self._nested():
                part = self._any()
            self._need(r"\]", "a relation or ']'")
        else:
            part = self._related()
        self._negations -= modifier == "!"
        if modifier == "?":  # only the first match of one relation is tried, and all of a group
            return Maybe(part if is_group else Related(SAME, _word(part)))
        return Not(part) if modifier else part

    def _related(self) -> Condition:
        self._refuse_alignment()
        distances = self._distances()
        symbol = self._need(
            rf"(?:{_SYMBOL})(?![<>$+,])", "one of Semgrex's relations, such as >obj"
        )
        if distances and symbol not in _CHAINS:
            self._refuse("only << and >> take distances")
        if symbol in BETWEEN_WORDS:
            if self._peek(f"{_LABEL}|~|="):
                self._expected(f"a word in braces, as {quoted(symbol)} follows no arc")
            return Related(BETWEEN_WORDS[symbol], self._operand())
        tests, before = self._arc(symbol), self._nodes
        other = self._operand()
        down = Related(_DOWN, _word(*tests, Related(SAME, other)))
        up = joined(AllOf, [*tests, Related(_UP, other)])
        if symbol == "<>":
            self._count_nodes(self._nodes - before)  # as the other word is looked for twice
            return AnyOf((down, up))
        if symbol == ">>":
            return replace(
                down, relation=within(_DOWN, *distances) if distances else RELATIONS["<<"]
            )
        if symbol == "<<":
            return Related(_up_to_last_arc(distances), _word(up))
        return down if symbol[0] == ">" else up

    def _distances(self) -> tuple[int, int] | None:
        if not (first := self._take("[0-9]{1,9}")):
            return None
        self._need(",", "',' and the greatest distance, as in 1,2>>")
        least, most = max(int(first), 1), int(self._need("[0-9]{1,9}", "the greatest distance"))
        if not least <= most <= MOST_DISTANCE:
            self._refuse(f"expected a distance from {least} to {MOST_DISTANCE}")
        return least, most

    def _arc(self, symbol: str) -> list[Condition]:
        """The conditions on an arc's dependent. A name that stands only once asks for nothing."""
        tests = [_on_side(_SIDES[symbol])] if symbol in _SIDES else []
        if (label := self._take(_LABEL)) not in (None, "%"):
            tests.append(_having(self._described(label or "", "")))
        for sign in "~", "=":
            if not self._take(sign):
                continue
            name = self._need(_NAME, "a name")
            if sign == "=" and symbol in _CHAINS:
                self._refuse(f"{symbol} follows several arcs, so it cannot name one")
            if len(re.findall(rf"{sign}[{SPACE}]*{re.escape(name)}(?!\w)", self._text)) > 1:
                own = Node(Description(), variables=((0, name),))
                tests.append(
                    Related(SAME, own if sign == "~" else self._named(_word(), HIDDEN + name))
                )
        return tests

    def _named(self, node: Node, name: str) -> Node:
        """A node that takes a name, or that refers back to it."""
        if name in self._names or self._negations:
            return replace(node, same_node=name, binds=True)
        self._names.add(name)
        return replace(node, name=name)

    def _operand(self, *, is_negated: bool = False) -> Node:
        if self._take(r"\("):
            with self._nested():
                node = self._node()
            self._need(r"\)", "a relation or ')'")
            return node
        self._count_nodes()
        is_negated |= bool(self._take("!"))
        if self._take(r"\["):  # as in Semgrex, a negation is of each word in it
            with self._nested():
                each = self._alternatives(
                    lambda: Related(SAME, self._operand(is_negated=is_negated)), r"\|"
                )
            self._need(r"\]", "'|' or ']'")
            return _word(each)
        self._need(r"\{", "a word in braces, such as {} or {lemma:be}")
        tests: list[Condition] = []
        while not self._take(r"\}"):
            if tests:
                self._need(";", "';' or '}'")
            tests += self._attribute()
        node = _word(Not(Related(SAME, _word(*tests)))) if is_negated else _word(*tests)
        if not self._take("=(?!=)"):
            return node
        name = self._need(_NAME, "a name")
        if self._negations and name not in self._names:
            self._refuse("a word under a negation cannot get a new name")
        if is_negated and not tests and name in self._names:
            return _word(Not(Related(SAME, Node(Description(), same_node=name))))
        return self._named(node, name)

    def _attribute(self) -> list[Condition]:
        if self._take(r"\$"):
            return [_on_side("root")]
        name = self._need(f"{_NAME}|#", "an attribute such as lemma:be, or '}'")
        if name not in _COLUMNS:
            self._refuse(f"the attribute {quoted(name)} is not supported; use {either(_COLUMNS)}")
        if _COLUMNS[name] != "feats":
            is_negated = self._need("!?:", "':' or '!:'") == "!:"
            value = self._described(self._value(), _COLUMNS[name])
            return [_having(replace(value, negated=is_negated))]
        self._need(rf":[{SPACE}]*\{{", "':{', as in feats:{Tense:Past}")
        tests: list[Condition] = []
        while not tests or self._take(";"):
            key = self._described(self._need(_VALUE, "a feature's name"), "feats")
            is_negated = self._need("!?:", "':' or '!:'") == "!:"
            value = self._described(self._value(), "feats")
            text = f"{key.text}={value.text}"
            tests.append(
                _having(Feature(text, negated=is_negated, column="feats", parts=(key, value)))
            )
        self._need(r"\}", "';' or '}'")
        return tests

    def _value(self) -> str:
        value = self._need(_VALUE, "a value, or a /regular expression/ for one with marks")
        if self._take("#"):
            self._refuse("variable groups are not supported")
        return value

    def _described(self, text: str, column: str) -> Description:
        """The description of a value, which an expression must match whole."""
        if text == "__":
            return Description(column=column)
        if not text.startswith("/"):
            return Description(text, (text,), column=column)
        try:
            translated(text[1:-1])  # so that no bracket of its own can close those around it
            return Description(text, expression=translated(f"^(?:{text[1:-1]})$"), column=column)
        except DerppError as error:
            self._refuse(f"in the regular expression {quoted(text)}, {error.cause}")


def _up_to_last_arc(distances: tuple[int, int] | None) -> Relation:
    """The relation from a word to the dependent of the last arc of a chain upwards."""
    if distances:
        return within(_UP, distances[0] - 1, distances[1] - 1)
    return ((*SAME[0], *RELATIONS[">>"][0]),)
