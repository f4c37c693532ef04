"""NLTK's notation: `S -> NP 'saw' NP [0.4] | [0.6]`."""

import math
import re
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

from derpp import limits
from derpp.errors import DerppError, quoted
from derpp.grammar.notations.draft import Draft, DraftRule, read_weight, write_weight
from derpp.grammar.rules import Rule, Word

VERBATIM = "# derpp: keep weights"

_TOKEN = re.compile(
    r"""\s*(?:
      (?P<arrow> -?-> | → )
    | (?P<word> '[^']*' | "[^"]*" )
    | (?P<weight> \[[^\]]*\] )
    | (?P<bar> \| )
    | (?P<comment> \#.* )
    | (?P<more> \\\s*(?:\#.*)?$ )
    | (?P<symbol> [^\s'"\[\]|\#\\→‘’“”] [^\s'"\[\]|\#\\→]* )
    | (?P<fault> \S )
    )""",
    re.VERBOSE,
)
# Most lines of a large grammar are one weighted rule, which needs no tokens.
_USUAL = re.compile(r"(\w[\w^<>/-]*) ->(?: '([^']+)'|((?: \w[\w^<>/-]*)*)) \[([^\]]*)\]")
# A symbol may have "->" in it, so `S->A` is a rule only where no arrow follows.
_TIGHT_ARROW = re.compile(r"""^(?!\s*[^\s'"]+\s+(?:-?->|→))(\s*[^\s'"#]+?)(?=-?->)""")
_FAULTS = {
    **dict.fromkeys("'\"", "a quote is never closed"),
    **dict.fromkeys("‘’“”", "words need straight quotes, not curly ones"),
    "[": "a '[' is never closed",
}
# What the notation cannot hold is written as its code point: PRP$ is PRP_x24_.
_ESCAPED = re.compile(r"_x((?!D[89A-F]\w\w_)(?:10|[1-9A-F])?[0-9A-F]{2,4})_")
_LOOKS_ESCAPED = r"_(?=x[0-9A-F]{2})"
_UNSAFE_IN_SYMBOL = re.compile(rf"^[\^<>-]|[^\w/^<>-]|{_LOOKS_ESCAPED}")
_UNSAFE_IN_WORD = re.compile(rf"[\r\n]|{_LOOKS_ESCAPED}")

Token = tuple[str, str, int]  # kind, text, line


def read(lines: Iterable[str], source: str | None = None) -> Draft:
    """A draft from the lines of a grammar. A fault is a DerppError that names `source` and the line."""
    draft = Draft(source)
    statement: list[Token] = []
    start_line = None
    for number, line in enumerate(chain(lines, [""]), 1):
        if not statement and (usual := _USUAL.fullmatch(line)) and "_x" not in line:
            lhs, word, symbols, weight = usual.groups()
            rhs = (Word(word),) if word else tuple(symbols.split())
            draft.add(DraftRule(lhs, rhs, read_weight(weight, source, number), number))
            continue
        draft.verbatim |= line.strip() == VERBATIM
        continued = False
        spaced = line if statement else _TIGHT_ARROW.sub(r"\1 ", line)
        for match in _TOKEN.finditer(spaced.rstrip()):
            kind = match.lastgroup or ""
            if kind == "fault":
                cause = _FAULTS.get(match[kind], f"unexpected {quoted(match[kind])}")
                raise DerppError(cause, source, number)
            continued = kind == "more"
            if kind not in ("more", "comment"):
                statement.append((kind, match[kind], number))
        limits.check(len(statement), limits.LINE, "items in continued lines", source, number)
        if statement and not continued:
            if statement[0][1].startswith("%"):
                draft.start, start_line = _read_start(statement, source), number
            else:
                draft.add(*_read_rules(statement, source))
            statement = []
    if draft.start and draft.rules and all(rule.lhs != draft.start for rule in draft.rules):
        raise DerppError(f"the start symbol {quoted(draft.start)} has no rules", source, start_line)
    return draft


def _read_start(statement: list[Token], source: str | None) -> str:
    *directive, (kind, name, line) = statement
    if "".join(text for _, text, _ in directive) != "%start" or kind != "symbol":
        raise DerppError("the only directive is '%start SYMBOL'", source, line)
    return _unescape(name)


def _read_rules(statement: list[Token], source: str | None) -> Iterator[DraftRule]:
    if [kind for kind, _, _ in statement[:2]] != ["symbol", "arrow"]:
        found = quoted(" ".join(text for _, text, _ in statement))
        raise DerppError(f"expected 'SYMBOL -> ...', not {found}", source, statement[0][2])
    lhs, last_line = _unescape(statement[0][1]), statement[1][2]
    rhs: list[str | Word] = []
    logweight = None
    for kind, text, line in [*statement[2:], ("bar", "|", 0)]:
        if kind == "bar":
            yield DraftRule(lhs, tuple(rhs), logweight, last_line)
            rhs, logweight = [], None
        elif kind == "arrow":
            raise DerppError("a second '->' in one rule", source, line)
        elif logweight is not None:
            raise DerppError(f"expected '|' after a weight, not {quoted(text)}", source, line)
        elif kind == "weight":
            logweight = read_weight(text[1:-1], source, line)
        elif kind == "symbol":
            rhs.append(_unescape(text))
        elif len(text) > 2:
            rhs.append(Word(_unescape(text[1:-1])))
        last_line = line


def write(rules: Iterable[Rule], start: str, verbatim: bool) -> Iterator[str]:
    """The lines of a grammar. With `verbatim`, a comment tells `read` not to normalise the weights."""
    if verbatim:
        yield VERBATIM
    yield f"%start {_write_item(start)}"
    for lhs, rhs, logprob in rules:
        items = [_write_item(lhs), "->", *map(_write_item, rhs), f"[{write_weight(logprob)}]"]
        yield " ".join(items)


def convert(grammar: Any) -> Draft:
    """The draft of an `nltk.CFG` or `nltk.PCFG`."""
    if not (hasattr(grammar, "productions") and hasattr(grammar, "start")):
        raise DerppError(f"expected an nltk.CFG or nltk.PCFG, not {type(grammar).__name__}")
    draft = Draft(None, start=str(grammar.start()))
    for production in grammar.productions():
        rhs = tuple(
            str(item) if hasattr(item, "symbol") else Word(str(item))
            for item in production.rhs()
            if item != ""
        )
        logweight = None
        if hasattr(production, "prob"):
            if not 0 <= production.prob() < math.inf:
                raise DerppError(f"the weight of {production} is negative or not a number")
            logweight = math.log(production.prob()) if production.prob() else -math.inf
        draft.add(DraftRule(str(production.lhs()), rhs, logweight, None))
    return draft


def _write_item(item: str | Word) -> str:
    if isinstance(item, str):
        return _UNSAFE_IN_SYMBOL.sub(_escape, item)
    text = _UNSAFE_IN_WORD.sub(_escape, item.text)
    return f"'{text}'" if "'" not in text else '"' + re.sub('"', _escape, text) + '"'


def _escape(match: re.Match[str]) -> str:
    return f"_x{ord(match[0]):02X}_"


def _unescape(text: str) -> str:
    return _ESCAPED.sub(lambda match: chr(int(match[1], 16)), text) if "_x" in text else text
