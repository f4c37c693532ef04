"""Reading a pattern in Tregex's notation.

pattern    = node {"|" node}
node       = operand [any]
operand    = "(" node ")" | ["!"] ["@"] (description {"#" number "%" name} ["=" name]
                                         | "~" name ["=" name] | "=" name)
any        = all {"|" all}
all        = condition {["&"] condition}
condition  = "!" condition | ["?"] ("[" any "]" | "(" any ")" | relation operand
                                    | "<..." "{" [operand {";" operand}] "}")
"""

import re
from dataclasses import replace

from derpp.errors import DerppError, quoted, warn
from derpp.search.descriptions import Description, described
from derpp.search.notation import EXPRESSION, SPACE, PatternReader, joined
from derpp.search.patterns import AllOf, Condition, Maybe, Node, Not, Related
from derpp.search.relations import CHAINS, CHILD, NUMBERED, RELATIONS, SAME, numbered

_ALL_CHILDREN = "<..."
_SYMBOLS = sorted([*RELATIONS, *CHAINS, _ALL_CHILDREN], key=len, reverse=True)
_RELATION = "|".join(map(re.escape, _SYMBOLS))
_RESERVED = rf"{SPACE}()/@!#%&=?\[\]><~.,$:"
_NUMBER = rf"[0-9]+|-[0-9]+(?![^{_RESERVED}])"
_FIRST = rf"(?!{_NUMBER})[^{_RESERVED}|_{{}};]"
_IDENTIFIER, _IN_BRACES = rf"{_FIRST}[^{_RESERVED}]*", rf"{_FIRST}[^{_RESERVED};}}]*"
_NAMING = "=(?!=)"
_CONDITION = rf"[{SPACE}!(]*(?:[?[]|{_RELATION})"  # how a condition starts, and a node does not
_CLOSING = {"(": ")", "[": "]"}
_FARTHEST = 2**31 - 1  # no node has so many children or leaves


def parse_pattern(pattern: str) -> Condition:
    """The condition that a node must meet to match a pattern.

    Raises:
        DerppError: The pattern is faulty. The message gives the position and what was expected.
    """
    return _Parser(pattern).pattern()


def _with_condition(node: Node, condition: Condition) -> Node:
    both = AllOf((node.condition, condition)) if node.condition else condition
    return replace(node, condition=both)


class _Parser(PatternReader):
    """Recursive descent, with a method for each rule of the grammar."""

    _identifier = _IDENTIFIER

    def pattern(self) -> Condition:
        whole = self._alternatives(lambda: Related(SAME, self._node()), r"\|")
        if self._at < len(self._text):
            self._expected("a relation, such as < or $+")
        return whole

    def _node(self) -> Node:
        node = self._operand()
        return _with_condition(node, self._any()) if self._peek(rf"[!?([]|{_RELATION}") else node

    def _any(self) -> Condition:
        return self._alternatives(self._all, rf"\|(?={_CONDITION})" if not self._depth else r"\|")

    def _all(self) -> Condition:
        parts = [self._condition()]
        while self._take("&") or self._peek(rf"[!?([]|{_RELATION}"):
            parts.append(self._condition())
        return joined(AllOf, parts)

    def _condition(self) -> Condition:
        at, modifier = self._at, self._take("[!?]")
        if modifier:
            with self._nested():
                self._negations += modifier == "!"
                part = self._condition()
                self._negations -= modifier == "!"
            return self._modified(Not if modifier == "!" else Maybe, part, at)
        if opening := self._take(r"[([]"):
            with self._nested():
                inner = self._any()
            self._close(opening, "a relation or ")
            return inner
        return self._related(self._need(_RELATION, "a relation, such as < or $+"))

    def _modified(self, kind: type[Not | Maybe], part: Condition, at: int) -> Condition:
        if not isinstance(part, Not | Maybe):
            return kind(part)
        if not isinstance(part, kind):
            self._refuse("a relation cannot be both negated and optional", at)
        if kind is Not:
            warn(self._located("as in Tregex, two negations of one relation count as one", at))
        return part

    def _close(self, opening: str, otherwise: str = "") -> None:
        self._need(re.escape(_CLOSING[opening]), f"{otherwise}'{_CLOSING[opening]}'")

    def _related(self, symbol: str) -> Condition:
        if symbol == _ALL_CHILDREN:
            return self._children()
        if symbol in CHAINS:
            links = self._links()
            return Related(CHAINS[symbol], self._operand(), links)
        counts = symbol.removesuffix("-")
        if counts not in NUMBERED or not (number := self._take(_NUMBER)):
            return Related(RELATIONS[symbol], self._operand())
        if not (digits := number.lstrip("-0")):
            self._refuse("children and leaves are counted from 1, or from -1 on the right")
        place = min(int(digits[:11]), _FARTHEST) * (-1 if "-" in symbol + number else 1)
        return Related(numbered(NUMBERED[counts], place), self._operand())

    def _children(self) -> Condition:
        """`<... { A ; B }`, which is `<1 A <2 B !<3 __`."""
        self._need(r"\{", "'{'")
        outer, self._identifier, nodes = self._identifier, _IN_BRACES, list[Node]()
        while not self._take(r"\}"):
            if nodes:
                self._need(";", "';' or '}'")
            nodes.append(self._operand())
        self._identifier = outer
        parts = [Related(numbered(CHILD, place), node) for place, node in enumerate(nodes, 1)]
        return AllOf((*parts, Not(Related(numbered(CHILD, len(nodes) + 1), Node(Description())))))

    def _links(self) -> Description:
        """The description of a chain's links. Only an expression may do without brackets."""
        if not (opening := self._take(r"[([]")) and not self._peek(rf"(?:![{SPACE}]*)?/"):
            self._expected("a description in brackets, as in <+(VP)")
        negated, basic = bool(self._take("!")), bool(self._take("@"))
        links = replace(self._description(in_chain=True), negated=negated, basic=basic)
        if opening:
            self._close(opening)
        return links

    def _operand(self) -> Node:
        if self._take(r"\("):
            outer, self._identifier = self._identifier, _IDENTIFIER
            with self._nested():
                node = self._node()
            self._close("(", "a relation or ")
            self._identifier = outer
            return node
        self._count_nodes()
        at, negated, basic = self._at, bool(self._take("!")), bool(self._take("@"))
        if reference := self._take(f"~|{_NAMING}"):
            if negated:
                cause = f"as in Tregex, a '!' before '{reference}' is ignored"
                warn(self._located(f"{cause}; write (__ !== {reference}name)", at))
            return self._reference(reference, Description(basic=basic))
        description = replace(self._description(), basic=basic)
        variables = self._variables(description)
        name = self._new_name()
        if name and self._negations:
            self._refuse("a node under a negation cannot be named")
        if negated and variables:  # it fits unless both the label and the variables do
            unless = Related(SAME, Node(description, variables=variables))
            return Node(Description(), name, condition=Not(unless))
        return Node(replace(description, negated=negated), name, variables=variables)

    def _description(self, *, in_chain: bool = False) -> Description:
        text = self._take(f"{EXPRESSION}|{self._identifier}|__{'' if in_chain else '|_ROOT_'}")
        if not text and self._peek("/"):
            self._refuse("expected a second '/', to end the regular expression", self._at)
        if not text:
            hint = " (put other labels between slashes)" * bool(self._peek(r"[0-9.,$:#_]"))
            self._expected(f"a label, a /regular expression/ or __{hint}")
        try:
            return described(text, in_chain=in_chain)
        except DerppError as error:
            self._refuse(f"in the regular expression {quoted(text)}, {error.cause}")

    def _variables(self, description: Description) -> tuple[tuple[int, str], ...]:
        variables = []
        while self._take("#"):
            group = int(self._need("[0-9]{1,9}", "the number of a group"))
            if description.has_groups and group > description.expression.groups:
                self._refuse(f"the regular expression has no group {group}")
            self._need("%", "'%' and the name of a variable")
            variables.append((group, self._need(self._identifier, "the name of a variable")))
        return tuple(variables)

    def _reference(self, sign: str, description: Description) -> Node:
        if (name := self._need(self._identifier, "a name")) not in self._names:
            self._refuse(f"expected the name of an earlier node, not {quoted(name)}")
        if sign == "=":
            return Node(description, same_node=name)
        return Node(description, self._new_name(), same_label=name)

    def _new_name(self) -> str | None:
        if not self._take(_NAMING):
            return None
        if (name := self._need(self._identifier, "a name")) in self._names:
            self._refuse(
                f"an earlier node is named {quoted(name)}; write ={name} alone for that node"
            )
        self._names.add(name)
        return name
