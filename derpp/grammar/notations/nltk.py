"""NLTK's notation: `S -> NP 'saw' NP [0.4] | [0.6]`."""

import ast
import math
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain
from typing import Any

from derpp import limits
from derpp.errors import DerppError, quoted
from derpp.grammar.notations.draft import Draft, DraftRule, read_weight, write_weight
from derpp.grammar.rules import Rule, Word

VERBATIM = "# derpp: keep weights"

_TOKENS = r"""\s*(?:
      (?P<arrow> -?-> | → )
    | (?P<word> {word} )
    | (?P<weight> \[[^\]]*\] )
    | (?P<bar> \| )
    | (?P<comment> {comment} )
    | (?P<more> \\\s*(?:\#.*)?$ )
    | (?P<symbol> {symbol} )
    | (?P<fault> \S )
    )"""
_SYMBOL = r"""[^\s'"\[\]|\#\\→‘’“”] [^\s'"\[\]|\#\\→]*"""
_PLAIN_WORD, _PYTHON_WORD = (
    r""" '[^']*' | "[^"]*" """,
    r""" '(?:[^'\\]|\\.)*' | "(?:[^"\\]|\\.)*" """,
)
_TOKEN = re.compile(_TOKENS.format(word=_PLAIN_WORD, comment=r"\#.*", symbol=_SYMBOL), re.X)
_ESCAPING = re.compile(_TOKENS.format(word=_PYTHON_WORD, comment=r"\#.*", symbol=_SYMBOL), re.X)
# NLTK prints words as Python does, symbols such as # and '' as they are, and no comments.
_HEADER = re.compile(r"\s*Grammar with \d+ productions \(start state = (.+)\)\s*")
_PRINTED = re.compile(
    rf"""\s*(?:
      (?P<arrow> ->(?!\S) ) | (?P<weight> \[[-+.\de]+\]$ )
    | (?P<word> (?!'') (?:{_PYTHON_WORD}) (?!\S) ) | (?P<symbol> \S+ )
    )""",
    re.VERBOSE,
)
_FEATURES = re.compile(
    r"""^[^'"#]*(?:(?:'[^']*'|"[^"]*")[^'"#]*)*?\w\[(?:[^\]'"]*[=?]|\s*[+-][A-Za-z])"""
)
_FEATURE_GRAMMAR = (
    "this is a feature grammar, which derpp cannot parse; write features into the symbols"
)
_QUOTE_TAG = "''"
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
    start_line, printed = None, False
    for number, line in enumerate(chain(lines, [""]), 1):
        if not statement and (usual := _USUAL.fullmatch(line)) and "_x" not in line:
            lhs, word, symbols, weight = usual.groups()
            rhs = (Word(word),) if word else tuple(symbols.split())
            draft.add(DraftRule(lhs, rhs, read_weight(weight, source, number), number))
            continue
        if not draft.rules and (header := _HEADER.fullmatch(line)):
            draft.start, start_line, printed = header[1], number, True
            continue
        draft.verbatim |= line.strip() == VERBATIM
        spaced = line if statement or printed else _TIGHT_ARROW.sub(r"\1 ", line)
        tokens = _tokens(spaced.rstrip(), printed, source, number)
        statement += [token for token in tokens if token[0] not in ("more", "comment")]
        limits.check(len(statement), limits.LINE, "items in continued lines", source, number)
        if statement and not (tokens and tokens[-1][0] == "more"):
            if statement[0][1].startswith("%"):
                draft.start, start_line = _read_start(statement, source), number
            else:
                draft.add(*_read_rules(statement, source))
            statement = []
    if draft.start and draft.rules and all(rule.lhs != draft.start for rule in draft.rules):
        raise DerppError(f"the start symbol {quoted(draft.start)} has no rules", source, start_line)
    if all(rule.lhs != _QUOTE_TAG for rule in draft.rules):  # so it is the empty word
        draft.rules = [_without(rule, _QUOTE_TAG) for rule in draft.rules]
    return draft


def _tokens(line: str, printed: bool, source: str | None, number: int) -> list[Token]:
    """A line's tokens. A backslash in a word is an escape only if the line is unreadable otherwise."""
    if "[" in line and _FEATURES.match(line):
        raise DerppError(_FEATURE_GRAMMAR, source, number)
    for pattern in [_PRINTED] if printed else [_TOKEN, _ESCAPING]:
        found = [(match.lastgroup or "", match[0].strip()) for match in pattern.finditer(line)]
        if not (faults := [text for kind, text in found if kind == "fault"]):
            return [_token(*pair, pattern is not _TOKEN, number) for pair in found]
    raise DerppError(_FAULTS.get(faults[0], f"unexpected {quoted(faults[0])}"), source, number)


def _token(kind: str, text: str, escaping: bool, number: int) -> Token:
    if text == _QUOTE_TAG:
        return "symbol", text, number
    if kind == "word" and escaping and "\\" in text:
        with suppress(SyntaxError, ValueError), warnings.catch_warnings(action="ignore"):
            text = f"'{ast.literal_eval(text)}'"
    return kind, text, number


def _without(rule: DraftRule, symbol: str) -> DraftRule:
    if symbol not in rule.rhs:
        return rule
    return rule._replace(rhs=tuple(item for item in rule.rhs if item != symbol))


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
    logweight, leading = None, False  # as in NLTK, a weight may also come first
    for kind, text, line in [*statement[2:], ("bar", "|", 0)]:
        if kind == "bar":
            yield DraftRule(lhs, tuple(rhs), logweight, last_line)
            rhs, logweight = [], None
        elif kind == "arrow":
            raise DerppError("a second '->' in one rule", source, line)
        elif logweight is not None and (kind == "weight" or not leading):
            raise DerppError(f"expected '|' after a weight, not {quoted(text)}", source, line)
        elif kind == "weight":
            logweight, leading = read_weight(text[1:-1], source, line), not rhs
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
    if hasattr(grammar.start(), "unify"):
        raise DerppError(_FEATURE_GRAMMAR)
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
