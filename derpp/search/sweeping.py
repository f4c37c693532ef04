"""Deciding a condition for all nodes at once, in time that is linear in their number."""

from collections.abc import Mapping
from functools import reduce
from math import inf
from operator import or_

import numpy as np

from derpp.jit.arrays import Flags
from derpp.search.descriptions import ROOT, Description
from derpp.search.labels import Forest
from derpp.search.patterns import AllOf, AnyOf, Condition, Maybe, Node, Not, Related, compares
from derpp.search.relations import RELATIONS, SAME, SELF, SIDES, STOP, Relation, Walk, converse
from derpp.search.sets import NodeSet, empty, every, members, set_of, size
from derpp.search.walking import Trail, chain_leftwards, compare_places, probe, spread

_NO_LINKS = empty(0)
_STEPS_TO_CHILDREN = 5  # a walk over a node's children takes as long as so many single steps


class Sweeper:
    """Finds the sets of nodes that meet the conditions of one pattern in some trees.

    The set is exact unless the condition `compares` nodes. Then it may hold too many.

    Args:
        found: For each description of the pattern, what its `found_in` gives.
        kept: Where to copy the sets of some parts of the pattern, which backtracking needs.
    """

    def __init__(
        self,
        trees: Forest,
        found: Mapping[Description, Flags],
        kept: Mapping[Condition | Node | Description, NodeSet],
    ) -> None:
        self._trees, self._found, self._kept = trees, found, kept
        self._named: dict[str, Flags] = {}  # the labels that each name's node can have

    def meeting(self, condition: Condition, among: NodeSet) -> NodeSet:
        """Those of some nodes that meet a condition."""
        match condition:
            case Related(relation, node) if relation == SAME:
                met = self._fitting(node, among & self._described(node))
            case Related():
                met = self._related(condition, among)
            case AllOf(parts):
                met = among
                for part in parts:
                    met = self.meeting(part, met) if met.any() else met
            case AnyOf(parts):
                met = self.meeting(parts[0], among)
                for part in parts[1:]:
                    met = met | self.meeting(part, among)
            case Not(part):
                refused = self.meeting(part, among)
                met = among if compares(part) else among ^ refused
            case Maybe(part):
                if self._kept:
                    self.meeting(part, among)
                met = among
        return self._keep(condition, met)

    def _keep(self, part: Condition | Node | Description, nodes: NodeSet) -> NodeSet:
        if part in self._kept:
            self._kept[part][:] |= nodes  # as a part may stand in a pattern twice
        return nodes

    def _described(self, node: Node) -> NodeSet:
        """The nodes that fit a node of the pattern, its conditions apart."""
        trees, labels = self._trees, self._labels_of(node)
        if node.description.text != ROOT:
            return trees.column(node.description.column).labelled(labels)
        roots = set_of(trees.roots, trees.size)
        return every(trees.size) ^ roots if node.description.negated else roots

    def _fitting(self, node: Node, among: NodeSet) -> NodeSet:
        """Those of some nodes that meet the conditions on a node of the pattern."""
        return self._keep(node, self.meeting(node.condition, among) if node.condition else among)

    def _labels_of(self, node: Node) -> Flags:
        """The labels that a node of the pattern can have. Those of a name are noted for later nodes."""
        description = node.description
        earlier = self._named.get(node.same_node or node.same_label or "")
        if earlier is not None and not node.binds:
            labels = np.ones_like(earlier) if description.basic else earlier
        else:
            labels = self._found[description] != (description.negated and description.text != ROOT)
        if node.name:
            self._named[node.name] = labels | self._named.get(node.name, False)
        return labels

    def _related(self, condition: Related, among: NodeSet) -> NodeSet:
        links, node = _NO_LINKS, condition.node
        if chain := condition.links:
            links = self._keep(chain, self._trees.labelled(self._found[chain] != chain.negated))
        targets = self._fitting(node, self._described(node))
        return self._reaching(condition.relation, links, among, targets)

    def _reaching(
        self, relation: Relation, links: NodeSet, among: NodeSet, targets: NodeSet
    ) -> NodeSet:
        """Walk back from the targets, unless it is cheaper to look for one from each candidate."""
        if (back := converse(relation)) and _cost(relation, among) >= _cost(back, targets):
            for stage in back:
                targets = reduce(or_, (self._reached(walk, links, targets) for walk in stage))
            return among & targets
        trees, met, walk = self._trees, empty(self._trees.size), relation[0][0]
        if relation in SIDES:
            side = SIDES[relation]
            compare_places(trees.nodes, trees.roots, side, members(among), members(targets), met)
        elif walk.chained:
            origins = members(among | links | targets)
            chain_leftwards(trees.nodes, links, origins, targets, empty(trees.size), met)
        else:
            probe(trees.nodes, walk, members(among), targets, met)
        return met & among

    def _reached(self, walk: Walk, links: NodeSet, origins: NodeSet) -> NodeSet:
        """The nodes that a walk reaches from any of some nodes."""
        if walk.first == SELF:
            return origins
        trail = Trail.empty(self._trees.size, self._trees.largest)
        spread(self._trees.nodes, walk, links, members(origins), trail)
        return trail.seen


def _cost(relation: Relation, origins: NodeSet) -> float:
    """The work of following a relation from each of some nodes, in single steps; inf if it leads far."""
    walk = relation[0][0]
    if relation == RELATIONS["<"]:
        return _STEPS_TO_CHILDREN * size(origins)
    is_one_step = relation == ((walk,),) and walk.then == STOP and not walk.chained
    return size(origins) if is_one_step else inf
