"""How a kernel writes a linearised tree, depth first and without recursion.

A decoder calls `begin`, pushes a task for the root, and takes tasks while `has_task` holds. For
each task it opens a node or emits a leaf, and pushes the children from right to left. A task is any
number from 0 up.
"""

from collections.abc import Callable, Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from derpp.jit.arrays import Floats, Ints, Longs, int64
from derpp.jit.kernels import inlined
from derpp.jit.workspace import Workspace
from derpp.trees import linearised
from derpp.trees.linearised import LinearisedTree, Scored

LEAF, CLOSE = -1, -2  # codes; any other opens a node with the label of that number
FULL = -1
_DEPTH, _LENGTH = range(2)


class Writer(NamedTuple):
    """The codes written so far, and what is still to do. Nothing is stored past an array's end."""

    stack: Ints  # tasks; and below 0, codes that wait for the tasks above them
    codes: Ints
    used: Longs  # [2] of the stack and of the codes; more than their length if room ran out


def make_writer(size: int) -> Writer:
    """A writer with room for `size` codes."""
    return Writer(np.empty(size, np.int32), np.empty(size, np.int32), np.zeros(2, np.int64))


@inlined
def begin(writer: Writer, start: int) -> None:
    """Start a tree whose codes go from `start` on."""
    writer.used[_DEPTH], writer.used[_LENGTH] = 0, start


@inlined
def emit(writer: Writer, code: int) -> None:
    """Write a code now."""
    at = writer.used[_LENGTH]
    if at < len(writer.codes):
        writer.codes[at] = code
    writer.used[_LENGTH] = at + 1


@inlined
def push(writer: Writer, number: int) -> None:
    """Put a task on the stack, or a number that the task pushed after it will `take`."""
    at = writer.used[_DEPTH]
    if at < len(writer.stack):
        writer.stack[at] = number
    writer.used[_DEPTH] = at + 1


@inlined
def take(writer: Writer) -> int:
    """Remove the number on top of the stack, and return it."""
    writer.used[_DEPTH] -= 1
    return int64(writer.stack[writer.used[_DEPTH]])


@inlined
def defer(writer: Writer, code: int) -> None:
    """Write a code once all the tasks that are pushed after this call are done."""
    push(writer, CLOSE - 1 - code)


@inlined
def open_node(writer: Writer, label: int) -> None:
    """Open a node around the tasks that are pushed next. A label below 0 opens none."""
    if label >= 0:
        emit(writer, label)
        defer(writer, int64(CLOSE))


@inlined
def has_task(writer: Writer) -> bool:
    """Write the codes that are due. Returns whether a task is next, and the stack has had room."""
    while 0 < writer.used[_DEPTH] <= len(writer.stack):
        if writer.stack[writer.used[_DEPTH] - 1] >= 0:
            return True
        emit(writer, CLOSE - 1 - take(writer))
    return False


@inlined
def end_of(writer: Writer) -> int:
    """After the last task, where the tree's codes end; FULL if the writer was too small."""
    full = writer.used[_DEPTH] or writer.used[_LENGTH] > len(writer.codes)
    return FULL if full else writer.used[_LENGTH]


class TreeCodes:
    """Turns what kernels write into trees. A code from 0 up is a place in `labels`."""

    def __init__(self, labels: Iterable[str]) -> None:
        opening = [linearised.OPEN + label for label in labels]
        # The two negative codes index this from the end.
        self._steps = np.array([*opening, linearised.CLOSE, linearised.LEAF], object)
        self._writers = Workspace(make_writer, least=1 << 10)

    def linearised(self, codes: Ints) -> LinearisedTree:
        """The steps that some codes stand for."""
        return tuple(self._steps[codes].tolist())

    def scored(self, writer: Writer, ends: Longs, logprobs: Floats) -> list[Scored | None]:
        """The trees of a batch, whose codes lie between `ends`; None for one without any."""
        steps = self.linearised(writer.codes[: ends[-1]])
        found = zip(pairwise(ends.tolist()), logprobs.tolist(), strict=True)
        return [Scored(steps[a:b], logprob) if a < b else None for (a, b), logprob in found]

    def written_by(self, write: Callable[[Writer], tuple[int, float]]) -> Scored | None:
        """Run a kernel with ever larger writers, until its tree fits; None if it writes nothing.

        Args:
            write: Gives the number of codes or FULL, and the tree's log probability.
        """
        writer = self._writers.at_least()
        while (found := write(writer))[0] == FULL:
            writer = self._writers.grown()
        length, logprob = found
        return Scored(self.linearised(writer.codes[:length]), logprob) if length else None
