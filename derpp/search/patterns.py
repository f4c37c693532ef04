"""A pattern as a tree of conditions on nodes."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeAlias

from derpp.search.descriptions import Description
from derpp.search.relations import Relation

HIDDEN = "="  # starts the name of a node that a match does not show


@dataclass(frozen=True, eq=False)
class Node:
    """A node of a pattern, such as `NP=subject < DT`."""

    description: Description
    name: str | None = None
    same_node: str | None = None  # a back-reference: the name of the node that it must be
    same_label: str | None = None  # a link: the name of the node whose label it must have
    variables: tuple[tuple[int, str], ...] = ()  # each with the group of the label that it takes
    condition: "Condition | None" = None
    binds: bool = False  # whether it takes the name `same_node`, if no node has that yet


@dataclass(frozen=True, eq=False)
class Related:
    """The condition that a relation leads to a node."""

    relation: Relation
    node: Node
    links: Description | None = None  # of the nodes that a chain may pass through


@dataclass(frozen=True, eq=False)
class AllOf:
    """Conditions that are joined by `&`, or just follow each other."""

    parts: tuple["Condition", ...]


@dataclass(frozen=True, eq=False)
class AnyOf:
    """Conditions that are joined by `|`."""

    parts: tuple["Condition", ...]


@dataclass(frozen=True, eq=False)
class Not:
    """A condition after `!`."""

    part: "Condition"


@dataclass(frozen=True, eq=False)
class Maybe:
    """A condition after `?`, which always holds, and gives its names their nodes if it can."""

    part: "Condition"


Condition: TypeAlias = Related | AllOf | AnyOf | Not | Maybe


def relations_in(condition: Condition | None) -> Iterator[Related]:
    """All the relations of a condition, in the order in which they are written."""
    stack = [condition]
    while stack:
        match stack.pop():
            case Related(node=node) as related:
                yield related
                stack.append(node.condition)
            case AllOf(parts) | AnyOf(parts):
                stack += reversed(parts)
            case Not(part) | Maybe(part):
                stack.append(part)


def names_in(condition: Condition) -> list[str]:
    """The names that a condition gives to nodes, in order."""
    nodes = (related.node for related in relations_in(condition))
    names = (node.same_node if node.binds else node.name for node in nodes)
    return [*dict.fromkeys(filter(None, names))]


def compares(condition: Condition) -> bool:
    """Whether a condition compares nodes with each other, so that sweeps alone cannot decide it."""
    nodes = (related.node for related in relations_in(condition))
    return any(node.same_node or node.same_label or node.variables for node in nodes)
