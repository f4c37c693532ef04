"""Compiling a pattern for the backtracking machine."""

from collections.abc import Callable, Hashable, Sequence
from functools import partial
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from derpp.jit.arrays import Ints, Longs
from derpp.search import backtracking as op
from derpp.search.descriptions import Description
from derpp.search.labels import Forest
from derpp.search.nodes import NONE
from derpp.search.patterns import (
    AllOf,
    AnyOf,
    Condition,
    Maybe,
    Node,
    Not,
    Related,
    compares,
    names_in,
)
from derpp.search.relations import RELATIONS, SAME, STOP, Walk
from derpp.search.sets import members
from derpp.search.walking import Trail

_NO_WALK = Walk(STOP)


class _Strings(NamedTuple):
    """What a row of the machine's `strings` takes from each label of a node of the pattern."""

    node: Node
    group: int | None  # None for the label itself, or with `@` its category


class Program:
    """The instructions for a pattern. Parts that neither name nor compare nodes just test a set.

    Args:
        names: Those whose nodes a match shows.

    Attributes:
        sets: The parts of the pattern whose sets are needed, each with its row.
    """

    def __init__(self, pattern: Condition, names: Sequence[str]) -> None:
        self.sets: dict[Condition | Node | Description, int] = {}
        self._strings: list[_Strings] = []
        self._instructions: list[list[Any]] = []
        self._unused = count(op.SPARE + 1)
        self._registers: dict[Hashable, int] = {}
        self._emit(op.FAIL)
        self._condition(pattern, op.CANDIDATE)
        self._emit(op.SUCCEED)
        self._shown = np.array([op.CANDIDATE, *map(self._register, names)])
        self._code = np.array([*map(tuple, self._instructions)], op.INSTRUCTION)
        self._size = next(self._unused)

    def run(self, trees: Forest, sets: Longs, candidates: Ints) -> Ints:
        """A row for each candidate that matches: the node itself, and then each named node or NONE."""
        # No instruction has more than one visit's entries on the stack, as no jump leads back.
        selects = np.count_nonzero(self._code["operation"] == op.SELECT)
        machine = op.Machine(
            self._code,
            sets,
            self._numbered_strings(trees, sets),
            trees.label,
            np.empty(self._size, np.int32),
            np.empty(len(self._code) + selects * trees.largest, op.ENTRY),
            Trail.empty(trees.size, trees.largest),
        )
        return op.run(trees.nodes, machine, candidates, self._shown)

    def _numbered_strings(self, trees: Forest, sets: Longs) -> Ints:
        vocabulary, numbers = trees.vocabulary, dict[str | None, int]({None: NONE})
        rows = np.full((len(self._strings), len(vocabulary)), NONE, np.int32)
        for row, (node, group) in zip(rows, self._strings, strict=True):
            tested = vocabulary.category if node.description.basic else np.arange(len(vocabulary))
            if group is None:
                row[:] = tested
                continue
            labels = np.flatnonzero(np.bincount(trees.label[members(sets[self.sets[node]])]))
            taken = (
                node.description.group(name, group) for name in vocabulary.spelled(tested[labels])
            )
            row[labels] = [numbers.setdefault(string, len(numbers)) for string in taken]
        return rows

    def _emit(
        self,
        operation: int,
        register: int = op.SPARE,
        other: int = 0,
        row: int = NONE,
        links: int = 0,
        walk: Walk = _NO_WALK,
    ) -> int:
        self._instructions.append([operation, register, other, row, links, *walk])
        return len(self._instructions) - 1

    def _land(self, jump: int) -> None:
        """Make an earlier BRANCH or JUMP lead to the instruction that comes next."""
        self._instructions[jump][2] = len(self._instructions)

    def _register(self, key: Hashable) -> int:
        """The register of a name or variable; for None, a new one."""
        register = next(self._unused)
        return register if key is None else self._registers.setdefault(key, register)

    def _set(self, part: Condition | Node | Description) -> int:
        return self.sets.setdefault(part, len(self.sets))

    def _string(self, node: Node, group: int | None) -> int:
        self._strings.append(_Strings(node, group))
        return len(self._strings) - 1

    def _either(self, ways: Sequence[Callable[[], object]]) -> None:
        """Compile ways that are tried in turn."""
        exits = []
        for way in ways[:-1]:
            branch = self._emit(op.BRANCH)
            way()
            exits.append(self._emit(op.JUMP))
            self._land(branch)
        ways[-1]()
        for jump in exits:
            self._land(jump)

    def _condition(self, condition: Condition, subject: int) -> None:
        """Compile a condition on the node in the register `subject`."""
        match condition:
            case _ if not (compares(condition) or names_in(condition)):
                self._emit(op.TEST, subject, row=self._set(condition))
            case Related():
                self._related(condition, subject)
            case AllOf(parts):
                for part in parts:
                    self._condition(part, subject)
            case AnyOf(parts):
                self._either([partial(self._condition, part, subject) for part in parts])
            case Not(part) | Maybe(part):
                branch = self._emit(op.BRANCH, choice := self._register(None))
                self._condition(part, subject)
                # Tregex tries only the first match of an optional relation, but all of a group.
                is_group = isinstance(condition, Maybe) and not isinstance(part, Related)
                self._emit(op.COMMIT if is_group else op.CUT, choice)
                if isinstance(condition, Not):
                    self._emit(op.FAIL)
                self._land(branch)

    def _related(self, condition: Related, subject: int) -> None:
        node, relation = condition.node, condition.relation
        if node.same_node and relation == RELATIONS[":"] and not node.binds:  # no need to look
            subject, relation = self._register(node.same_node), SAME
        last = len(relation) - 1
        links = self._set(condition.links) if condition.links else 0
        for at, walks in enumerate(relation):
            origin, subject = subject, self._register(node.name if at == last else None)
            row = self._set(node) if at == last else NONE
            select = partial(self._emit, op.SELECT, subject, origin, row, links)
            self._either([partial(select, walk) for walk in walks])
        if node.same_node:
            row = op.BINDS if node.binds else NONE
            self._emit(op.SAME_NODE, subject, self._register(node.same_node), row)
        if node.same_label:
            self._emit(
                op.SAME_STRING, subject, self._register(node.same_label), self._string(node, None)
            )
        for group, variable in node.variables:
            self._emit(
                op.CAPTURE, self._register(("%", variable)), subject, self._string(node, group)
            )
        # The node's set already vouches for a condition that sweeps decide.
        if node.condition and (compares(node.condition) or names_in(node.condition)):
            self._condition(node.condition, subject)
