"""The machine that gives a pattern's names their nodes, and compares nodes with each other.

It has registers, which hold nodes or the numbers of strings, and one stack. Each entry of the stack
says "set this register to this value, and go on at this instruction". To fail is to pop an entry. An
entry that leads to the instruction DEAD_END just undoes an assignment.
"""

from typing import NamedTuple

import numpy as np

from derpp.jit.arrays import Ints, Longs, Records
from derpp.jit.kernels import inlined, kernel
from derpp.search.nodes import NONE, Nodes
from derpp.search.relations import Walk
from derpp.search.sets import discard, has
from derpp.search.walking import Trail, follow

FAIL = 0
SUCCEED = 1
SELECT = 2  # try in `register` each node of the set `row` that the walk reaches from `other`
TEST = 3  # the node in `register` is in the set `row`
SAME_NODE = 4  # `register` and `other` hold one node; if `row` is BINDS, `other` may take it
SAME_STRING = 5  # the strings `row` are the same for the labels of `register` and `other`
CAPTURE = 6  # the variable `register` has, or now takes, the string `row` of the label of `other`
BRANCH = 7  # if what follows fails, go on at `other`; `register` notes where that choice is
JUMP = 8  # go on at `other`
COMMIT = 9  # give up the choice that `register` notes
CUT = 10  # give up that choice and all that were made since

BINDS = 0
DEAD_END, START = 0, 1  # every program starts with FAIL, and runs from the instruction after it
CANDIDATE, SPARE = 0, 1  # the registers of the node that is to match, and for entries that set none

INSTRUCTION = np.dtype(
    [(name, np.int64) for name in ("operation", "register", "other", "row", "links")]
    + [(name, kind) for name, kind in Walk.__annotations__.items()],
    align=True,
)
ENTRY = np.dtype([("register", np.int32), ("value", np.int32), ("next", np.int32)])

_PATIENCE = 2_000_000  # steps in one call, after which Python gets its turn to notice Ctrl-C


class Machine(NamedTuple):
    """A program, what it consults, and its state."""

    program: Records  # of INSTRUCTION
    sets: Longs  # [row] a NodeSet
    strings: Ints  # [row, label] the number of a string that is taken from the label, or NONE
    label: Ints  # [node]
    registers: Ints  # NONE if a register is not set
    stack: Records  # of ENTRY
    trail: Trail


def run(nodes: Nodes, machine: Machine, candidates: Ints, shown: Longs) -> Ints:
    """Run a program on each candidate.

    Returns:
        A row for each candidate that matches, with the values of the registers `shown`.
    """
    found = np.empty((len(candidates), len(shown)), np.int32)
    begun = matched = top = 0
    while begun < len(candidates) or top:
        begun, matched, top = _run(nodes, machine, candidates, shown, found, (begun, matched, top))
    return found[:matched]


@inlined
def _push(stack: Records, top: int, register: int, value: int, following: int) -> int:
    entry = stack[top]
    entry["register"], entry["value"], entry["next"] = register, value, following
    return top + 1


@kernel
def _run(
    nodes: Nodes,
    machine: Machine,
    candidates: Ints,
    shown: Longs,
    found: Ints,
    state: tuple[int, int, int],
) -> tuple[int, int, int]:
    """Go on for a while. The state is the candidates begun, those that matched, and the stack's height."""
    (begun, matched, top), registers, steps = state, machine.registers, 0
    while steps < _PATIENCE and (top or begun < len(candidates)):
        if not top:
            registers[:] = NONE
            top = _push(machine.stack, top, CANDIDATE, candidates[begun], START)
            begun += 1
        entry = machine.stack[top - 1]
        registers[entry["register"]] = entry["value"]
        at, top = entry["next"], top - 1
        while at != DEAD_END and machine.program[at]["operation"] != SUCCEED:
            at, top, cost = _execute(nodes, machine, at, top)
            steps += cost
        if at != DEAD_END:
            for column in range(len(shown)):
                found[matched, column] = registers[shown[column]]
            matched, top = matched + 1, 0
        steps += 1
    return begun, matched, top


@inlined
def _execute(nodes: Nodes, machine: Machine, at: int, top: int) -> tuple[int, int, int]:
    """Carry out an instruction. Returns the next one, the height of the stack, and the work done."""
    instruction, registers, stack = machine.program[at], machine.registers, machine.stack
    operation, register = instruction["operation"], instruction["register"]
    other, row, value = instruction["other"], instruction["row"], registers[register]
    holds = True
    if operation == SELECT:
        top, reached = _select(nodes, machine, at, _push(stack, top, register, NONE, DEAD_END))
        return DEAD_END, top, reached
    if operation == JUMP:
        return other, top, 1
    if operation == TEST:
        holds = has(machine.sets[row], value)
    elif operation == SAME_NODE:
        if row == BINDS and registers[other] == NONE:
            registers[other], top = value, _push(stack, top, other, NONE, DEAD_END)
        holds = value == registers[other]
    elif operation == SAME_STRING:
        strings, label = machine.strings[row], machine.label
        holds = (
            registers[other] != NONE and strings[label[value]] == strings[label[registers[other]]]
        )
    elif operation == CAPTURE:
        string = machine.strings[row, machine.label[registers[other]]]
        if value == NONE:
            registers[register], top = string, _push(stack, top, register, NONE, DEAD_END)
        holds = registers[register] == string
    elif operation == BRANCH:
        registers[register], top = top, _push(stack, top, SPARE, NONE, other)
    elif operation == COMMIT:
        stack[value]["next"] = DEAD_END
    elif operation == CUT:
        for place in range(value, top):
            stack[place]["next"] = DEAD_END
    else:
        holds = False
    return at + 1 if holds else DEAD_END, top, 1


@inlined
def _select(nodes: Nodes, machine: Machine, at: int, top: int) -> tuple[int, int]:
    """Push the choices of a SELECT, the first last. Returns the stack's height and the nodes visited."""
    it, trail = machine.program[at], machine.trail
    walk = Walk(it["first"], it["then"], it["place"], it["chained"], it["backwards"])
    reached = follow(nodes, walk, machine.sets[it["links"]], machine.registers[it["other"]], trail)
    for turn in range(reached):
        node = trail.reached[turn if walk.backwards else reached - 1 - turn]
        discard(trail.seen, node)
        if it["row"] == NONE or has(machine.sets[it["row"]], node):
            top = _push(machine.stack, top, it["register"], node, at + 1)
    return top, reached
