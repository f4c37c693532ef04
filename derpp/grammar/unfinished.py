"""A grammar of the unfinished trees of prefixes."""

from dataclasses import replace

from derpp.grammar.grammar import Grammar
from derpp.grammar.rules import RuleTable
from derpp.grammar.useless import productive


def unfinished(grammar: Grammar) -> Grammar:
    """A grammar whose sentences are the prefixes of a grammar's, with their unfinished trees.

    Each symbol comes in three forms: holding the last word, whole, and not yet begun. A symbol that is
    not yet begun is empty, at no cost. A word that is still to come is shown as such a symbol, labelled
    with the word in quotes.
    """
    size, table = len(grammar.symbols), productive(grammar.table)
    is_lexical = table.is_lexical()
    lexical = table.select(is_lexical)
    awaited: dict[int, int] = {}

    def whole(item: int) -> int:
        return item + size * (item >= 0)

    def not_begun(item: int) -> int:
        return item + 2 * size if item >= 0 else awaited.setdefault(~item, 3 * size + len(awaited))

    rows: list[tuple[int, list[int], float]] = []
    for lhs, rhs, logprob in table.select(~is_lexical).rows():
        rows.append((whole(lhs), [*map(whole, rhs)], logprob))
        rows += [
            (lhs, [*map(whole, rhs[:at]), item, *map(not_begun, rhs[at + 1 :])], logprob)
            for at, item in enumerate(rhs)
        ]
    rows += [(symbol, [], 0.0) for symbol in range(2 * size, 3 * size + len(awaited))]
    labels = (*grammar.labels * 3, *(f"'{grammar.words[word]}'" for word in awaited))
    symbols = tuple(map(str, range(len(labels))))
    table = RuleTable.of_rows(rows).join(lexical._replace(lhs=lexical.lhs + size)).join(lexical)
    return replace(grammar, symbols=symbols, labels=labels, table=table).pruned()
