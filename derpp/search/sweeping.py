"""Deciding a condition for all nodes at once, in time that is linear in their number."""

from collections.abc import Mapping
from functools import reduce
from operator import or_

import numpy as np

from derpp.jit.arrays import Flags
from derpp.search.descriptions import ROOT, Description
from derpp.search.nodes import members
from derpp.search.patterns import AllOf, AnyOf, Condition, Maybe, Node, Not, Related, compares
from derpp.search.relations import RELATIONS, SAME, SELF, SIDES, STOP, Relation, Walk, converse
from derpp.search.trees import Trees
from derpp.search.walking import Trail, chain_leftwards, compare_places, probe, spread

_NO_LINKS = np.zeros(0, bool)


class Sweeper:
    """Finds the sets of nodes, as masks, that meet the conditions of one pattern in some trees.

    The set is exact unless the condition `compares` nodes. Then it may hold too many.

    Args:
        found: For each description of the pattern, what its `found_in` gives.
        kept: Where to copy the masks of some parts of the pattern, which backtracking needs.
    """

    def __init__(
        self,
        trees: Trees,
        found: Mapping[Description, Flags],
        kept: Mapping[Condition | Node | Description, Flags],
    ) -> None:
        self._trees, self._found, self._kept = trees, found, kept
        self._named: dict[str, Flags] = {}  # the labels that each name's node can have

    def meeting(self, condition: Condition, among: Flags) -> Flags:
        """Those of some nodes that meet a condition."""
        match condition:
            case Related(relation, node) if relation == SAME:
                met = self._fitting(node, among)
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

    def _keep(self, part: Condition | Node | Description, mask: Flags) -> Flags:
        if part in self._kept:
            self._kept[part][:] = mask
        return mask

    def _fitting(self, node: Node, among: Flags | None = None) -> Flags:
        """The nodes that fit a node of the pattern, with all its conditions."""
        fitting = self._trees.labelled(self._labels_of(node))
        if node.description.text == ROOT:
            fitting = (self._trees.depth == 0) != node.description.negated
        if among is not None:
            fitting &= among
        return self._keep(
            node, self.meeting(node.condition, fitting) if node.condition else fitting
        )

    def _labels_of(self, node: Node) -> Flags:
        description = node.description
        if (earlier := self._named.get(node.same_node or node.same_label or "")) is not None:
            labels = np.ones_like(earlier) if description.basic else earlier
        else:
            labels = self._found[description] != (description.negated and description.text != ROOT)
        if node.name:
            self._named[node.name] = labels | self._named.get(node.name, False)
        return labels

    def _related(self, condition: Related, among: Flags) -> Flags:
        """Walk back from the targets, unless it is cheaper to look for one from each candidate."""
        trees, relation, targets = self._trees, condition.relation, self._fitting(condition.node)
        links, back = _NO_LINKS, converse(relation)
        if chain := condition.links:
            links = self._keep(chain, trees.labelled(self._found[chain] != chain.negated))
        if back and not (
            _is_local(relation) and np.count_nonzero(among) < np.count_nonzero(targets)
        ):
            for stage in back:
                targets = reduce(or_, (self._reached(walk, links, targets) for walk in stage))
            return among & targets
        nodes, met = trees.nodes, np.zeros(trees.size, bool)
        if chain:
            origins = members(among | links | targets)
            chain_leftwards(nodes, links, origins, targets, np.zeros(trees.size, bool), met)
            return met & among
        if relation in SIDES:
            compare_places(
                nodes, trees.roots, SIDES[relation], members(among), members(targets), met
            )
        else:
            probe(nodes, relation[0][0], members(among), targets, met)
        return met

    def _reached(self, walk: Walk, links: Flags, origins: Flags) -> Flags:
        """The nodes that a walk reaches from any of some nodes."""
        if walk.first == SELF:
            return origins
        trail = Trail.empty(self._trees.size, self._trees.largest)
        spread(self._trees.nodes, walk, links, members(origins), trail)
        return trail.seen


def _is_local(relation: Relation) -> bool:
    """Whether a relation is one walk that leads only to a node's children, or to one other node."""
    walk = relation[0][0]
    is_one_step = relation == ((walk,),) and walk.then == STOP and not walk.chained
    return is_one_step or relation == RELATIONS["<"]
