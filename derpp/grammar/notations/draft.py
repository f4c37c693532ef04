"""Rules as a user wrote them, and how their weights become probabilities."""

import math
import re
from collections import defaultdict
from dataclasses import dataclass, field, replace
from decimal import Context, Decimal
from typing import NamedTuple

from derpp import limits
from derpp.errors import DerppError, listing, quoted, warn
from derpp.grammar.rules import Rule, Word

TOLERANCE = 0.01  # as in NLTK: weights whose sum is this close to 1 are not normalised

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,5})?")
_EXACT = Context(prec=15)


class DraftRule(NamedTuple):
    """A rule with the log of its written weight, if it has one, and the number of its line."""

    lhs: str
    rhs: tuple[str | Word, ...]
    logweight: float | None
    line: int | None


@dataclass
class Draft:
    """The rules that a reader has found in the file `source`, before their weights are normalised."""

    source: str | None
    rules: list[DraftRule] = field(default_factory=list)
    start: str | None = None
    counts: bool = False  # the notation holds counts, so normalising is no surprise
    verbatim: bool = False  # the weights are not meant to sum to 1
    hidden: set[str] = field(default_factory=set)  # symbols that trees are not to show
    helpers: set[str] = field(default_factory=set)  # more of those, made for groups and repetition

    def add(self, *rules: DraftRule) -> None:
        """Append rules, with a DerppError if one is too long or there are too many."""
        for rule in rules:
            self.rules.append(rule)
            limits.check(
                len(rule.rhs), limits.RULE_LENGTH, "items in a rule", self.source, rule.line
            )
            limits.check(len(self.rules), limits.RULES, "rules", self.source, rule.line)

    def starting(self, start: str | None) -> "Draft":
        """The draft with another start symbol, if one is given. A DerppError if that has no rules."""
        if start is not None and all(rule.lhs != start for rule in self.rules):
            symbols = listing(dict.fromkeys(r.lhs for r in self.rules if r.lhs not in self.helpers))
            raise DerppError(f"the start symbol {start!r:.40} is none of {symbols}", self.source)
        return self if start is None else replace(self, start=start)


def read_weight(text: str, source: str | None, line: int | None) -> float:
    """The log of a written weight, which may be too small for a float."""
    if not _NUMBER.fullmatch(text := text.strip()):
        hint = "; write the decimal mark as '.'" if re.fullmatch(r"\d+,\d+", text) else ""
        raise DerppError(f"the weight {quoted(text)} is not a number{hint}", source, line)
    if 1e-300 < (weight := float(text)) < 1e300:
        return math.log(weight)
    if Decimal(text) < 0:
        raise DerppError(f"the weight {quoted(text)} is negative", source, line)
    return float(_EXACT.ln(Decimal(text)))


def write_weight(logprob: float) -> str:
    """A probability to 15 digits, with no exponent, which NLTK could not read.

    >>> write_weight(math.log(2.5e-7))
    '0.00000025'
    """
    weight = Decimal(math.exp(logprob)) if logprob > -700 else _EXACT.exp(Decimal(logprob))
    return format(weight.normalize(_EXACT), "f")


def finish(draft: Draft) -> list[Rule]:
    """The draft's rules with probabilities. A rule written twice gets the sum of its weights."""
    if not draft.rules:
        raise DerppError("no rules found", draft.source)
    # A group has weights or not, whatever the rules around it have.
    weighted = {rule.lhs for rule in draft.rules if rule.logweight is not None}
    if weighted - draft.helpers:
        weighted |= {rule.lhs for rule in draft.rules} - draft.helpers
    families: dict[str, dict[tuple[str | Word, ...], float]] = defaultdict(dict)
    for lhs, rhs, logweight, line in draft.rules:
        if logweight is None and lhs in weighted:
            if lhs in draft.helpers:
                raise DerppError(
                    "only some alternatives of a group have weights", draft.source, line
                )
            cause = f"a rule of {quoted(lhs)} has no weight, though other rules have one"
            raise DerppError(cause, draft.source, line)
        if logweight is not None and rhs in families[lhs]:
            logweight = _log_sum([logweight, families[lhs][rhs]])
        if draft.verbatim and logweight is not None and logweight > 0:
            raise DerppError(f"a weight of {quoted(lhs)} is above 1", draft.source, line)
        families[lhs][rhs] = logweight or 0.0

    rules, scaled = [], []
    for lhs, family in families.items():
        total = _log_sum(list(family.values()))
        proper = (
            math.log1p(-TOLERANCE) <= total <= math.log1p(TOLERANCE) and max(family.values()) <= 0
        )
        if proper or total == -math.inf or (draft.verbatim and lhs in weighted):
            total = 0.0
        elif lhs in weighted:
            scaled.append(lhs)
        rules += [Rule(lhs, rhs, logweight - total) for rhs, logweight in family.items()]
    if scaled and not draft.counts:
        warn(f"normalised the weights of {listing(scaled)}: they did not sum to 1", draft.source)
    return rules


def _log_sum(logs: list[float]) -> float:
    top = max(logs)
    return top if top == -math.inf else top + math.log(sum(math.exp(log - top) for log in logs))
