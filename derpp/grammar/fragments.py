"""A grammar that covers any words with as few whole phrases as it can."""

from dataclasses import replace

from derpp.grammar.grammar import Grammar
from derpp.grammar.rules import RuleTable

FRAGMENT_COST = -15.0  # the log weight of a fragment: below any usual rule's, so phrases stay whole


def with_fragments(grammar: Grammar) -> Grammar:
    """The grammar, with a start symbol that also rewrites to any sequence of labelled symbols."""
    run = len(grammar.symbols)
    pieces = [s for s, label in enumerate(grammar.labels) if s > 0 and label is not None]
    rows = [
        (0, (run,), 0.0),
        *((run, rhs, FRAGMENT_COST) for s in pieces for rhs in [(s,), (run, s)]),
    ]
    return replace(
        grammar,
        symbols=(*grammar.symbols, "(fragments)"),
        labels=(*grammar.labels, None),
        table=grammar.table.join(RuleTable.of_rows(rows)),
    )
