"""BitPar's notation: a file of `COUNT LHS RHS...`, and a lexicon of `WORD<tab>TAG COUNT...`."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence

from derpp.errors import DerppError, quoted
from derpp.grammar.notations.draft import Draft, DraftRule, read_weight, write_weight
from derpp.grammar.rules import Regex, Rule, Word


def read(rules: Iterable[str], source: str, lexicon: Iterable[str], lexicon_source: str) -> Draft:
    """A draft from the lines of both files. The first rule's left-hand side is the start symbol."""
    draft = Draft(source, counts=True)
    for number, line in enumerate(rules, 1):
        match line.split():
            case [count, lhs, *rhs]:
                weight = read_weight(count, source, number)
                draft.add(DraftRule(lhs, tuple(rhs), weight, number))
            case [_]:
                raise DerppError("expected 'COUNT SYMBOL SYMBOL...'", source, number)
    for number, line in enumerate(lexicon, 1):
        if not line.strip():
            continue
        word, *rest = line.strip().split("\t" if "\t" in line.strip() else None, 1)
        fields = "".join(rest).split()
        if not fields or len(fields) % 2:
            raise DerppError("expected a word, then pairs of tag and count", lexicon_source, number)
        for tag, count in zip(fields[::2], fields[1::2], strict=True):
            weight = read_weight(count, lexicon_source, number)
            draft.add(DraftRule(tag, (Word(word.strip()),), weight, number))
    return draft


def write(rules: Sequence[Rule], start: str) -> tuple[list[str], list[str]]:
    """The lines of the rule file and of the lexicon. A word inside a longer rule gets its own tag."""
    taken = {rule.lhs for rule in rules} | {i for r in rules for i in r.rhs if isinstance(i, str)}
    if spaced := sorted(name for name in taken if re.search(r"\s", name)):
        raise DerppError(f"BitPar's notation cannot hold the symbol {quoted(spaced[0])}")
    if pattern := next((i for rule in rules for i in rule.rhs if isinstance(i, Regex)), None):
        raise DerppError(f"BitPar's notation cannot hold the pattern {quoted(pattern.name)}")
    lexicon: dict[str, list[str]] = defaultdict(list)
    own_tags: dict[Word, str] = {}

    def symbol(item: str | Word) -> str:
        if isinstance(item, str):
            return item
        if item not in own_tags:
            tag = "_".join(["W", *item.text.split()])
            while tag in taken:
                tag += "_"
            taken.add(tag)
            own_tags[item] = tag
            lexicon[item.text].append(f"{tag} 1")
        return own_tags[item]

    lines: list[str] = []
    for lhs, rhs, logprob in sorted(rules, key=lambda r: (r.lhs != start, _is_lexical(r))):
        if len(rhs) == 1 and isinstance(rhs[0], Word) and lines:
            lexicon[rhs[0].text].append(f"{lhs} {write_weight(logprob)}")
        else:
            lines.append(" ".join([write_weight(logprob), lhs, *map(symbol, rhs)]))
    if broken := [word for word in lexicon if re.search(r"^\s|[\t\r\n]|\s$", word)]:
        raise DerppError(f"BitPar's notation cannot hold the word {quoted(broken[0])}")
    return lines, ["\t".join([word, *entries]) for word, entries in lexicon.items()]


def _is_lexical(rule: Rule) -> bool:
    return len(rule.rhs) == 1 and isinstance(rule.rhs[0], Word)
