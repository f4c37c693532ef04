"""NLTK's notation: `S -> NP 'saw' NP [0.4] | [0.6]`; and its extension, `S -> (A | /[0-9]+/)* B?`.

A plain symbol may have the extension's signs in its name. So a text is read as plain first, and as
extended only if that fails, or leaves such a symbol undefined.
"""

import ast
import math
import re
import warnings
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import chain, islice, pairwise
from typing import Any

from derpp import limits
from derpp.errors import DerppError, quoted
from derpp.grammar.notations.draft import Draft, DraftRule, read_weight, write_weight
from derpp.grammar.notations.repetition import Alternative, Helpers
from derpp.grammar.rules import Regex, Rule, Word
from derpp.text.terminals import compiled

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
    "/": "a regular expression is never closed",
}
# What the notation cannot hold is written as its code point: PRP$ is PRP_x24_.
_ESCAPED = re.compile(r"_x((?!D[89A-F]\w\w_)(?:10|[1-9A-F])?[0-9A-F]{2,4})_")
_LOOKS_ESCAPED = r"_(?=x[0-9A-F]{2})"
_UNSAFE_IN_SYMBOL = re.compile(rf"^[\^<>-]|[^\w/^<>-]|{_LOOKS_ESCAPED}")
_UNSAFE_IN_WORD = re.compile(rf"[\r\n]|{_LOOKS_ESCAPED}")

_OPERATORS, _LONGEST_NAME = "()?*+", 200  # the second bounds the search for a name with operators
_OPERATOR, _SIGN = re.compile(r"[()?*+]"), re.compile(r"[()?*+]|(?<!\w)/")
_LEFT_SIDE, _CHUNK = re.compile(rf"\s*({_SYMBOL})\s*(?:-?->|→)", re.X), re.compile(r"\S+")
# A slash may stand bare in a character class. The second form is for a class that is never closed.
_REGEX = re.compile(
    r"/((?:[^/\\\[]|\\.|\[\^?+\]?+(?:[^\]\\]|\\.)*+\])*+|(?:[^/\\]|\\.)*+)/([A-Za-z]*)"
)
_UNSAFE_IN_REGEX = {"/": r"\/", "\n": r"\n", "\r": r"\r", "\\\n": r"\n", "\\\r": r"\r"}

Token = tuple[str, str, int]  # kind, text, line


def read(lines: Iterable[str], source: str | None = None) -> Draft:
    """A draft from the lines of a grammar. A fault is a DerppError that names `source` and the line."""
    text = [*islice(lines, limits.GRAMMAR_LINES + 1)]
    limits.check(len(text), limits.GRAMMAR_LINES, "lines in a grammar", source)
    try:
        draft = _read(text, source, None)
        used = {item for rule in draft.rules for item in rule.rhs if isinstance(item, str)}
        if not any(map(_SIGN.search, used - {rule.lhs for rule in draft.rules})):
            return draft
    except DerppError:
        if not any(map(_SIGN.search, text)):
            raise
    sides = (_LEFT_SIDE.match(_TIGHT_ARROW.sub(r"\1 ", line)) for line in text)
    return _read(text, source, {_unescape(side[1]) for side in sides if side})


def _read(lines: Sequence[str], source: str | None, defined: Collection[str] | None) -> Draft:
    """The draft of a plain text; or of an extended one, given the symbols that it has rules for."""
    draft, helpers = Draft(source), Helpers(defined or ())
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
        try:
            tokens = _tokens(spaced.rstrip(), printed, None if printed else defined, number)
        except DerppError as error:
            raise DerppError(error.cause, source, number) from None
        statement += [token for token in tokens if token[0] not in ("more", "comment")]
        limits.check(len(statement), limits.LINE, "items in continued lines", source, number)
        if statement and not (tokens and tokens[-1][0] == "more"):
            if statement[0][1] == "%hide" and all(kind == "symbol" for kind, _, _ in statement):
                draft.hidden.update(_unescape(name) for _, name, _ in statement[1:])
            elif statement[0][1].startswith("%"):
                draft.start, start_line = _read_start(statement, source), number
            else:
                draft.add(*_read_rules(statement, source, helpers))
            statement = []
    draft.add(*helpers.rules)
    draft.helpers = {rule.lhs for rule in helpers.rules}
    if draft.start and draft.rules and all(rule.lhs != draft.start for rule in draft.rules):
        raise DerppError(f"the start symbol {quoted(draft.start)} has no rules", source, start_line)
    if all(rule.lhs != _QUOTE_TAG for rule in draft.rules):  # so it is the empty word
        draft.rules = [_without(rule, _QUOTE_TAG) for rule in draft.rules]
    return draft


def _tokens(line: str, printed: bool, defined: Collection[str] | None, number: int) -> list[Token]:
    """A line's tokens. A backslash in a word is an escape only if the line is unreadable otherwise."""
    if "[" in line and _FEATURES.match(line if defined is None else _REGEX.sub("", line)):
        raise DerppError(_FEATURE_GRAMMAR)
    for pattern in [_PRINTED] if printed else [_TOKEN, _ESCAPING]:
        found = [*_scanned(line, pattern, defined)]
        if not (faults := [text for kind, text in found if kind == "fault"]):
            return [_token(*pair, pattern is not _TOKEN, number) for pair in found]
    raise DerppError(_FAULTS.get(faults[0], f"unexpected {quoted(faults[0])}"))


def _scanned(
    line: str, pattern: re.Pattern[str], defined: Collection[str] | None
) -> Iterator[tuple[str, str]]:
    """The kind and text of each token. In an extended text, a plain symbol may be several."""
    end = 0
    while found := pattern.match(line, end):
        kind = found.lastgroup or ""
        start, end = found.span(kind)
        if kind == "symbol" and defined is not None:
            kind, end = _extended(line, start, end, defined)
        yield kind, line[start:end].strip()


def _extended(line: str, start: int, end: int, defined: Collection[str]) -> tuple[str, int]:
    """The kind and the end of the token that starts a plain symbol. A defined name stays whole."""
    chunk = next(_CHUNK.finditer(line, start))[0] if line[start] == "/" else None
    if chunk and chunk not in defined and (regex := _REGEX.match(line, start)):
        return "regex", regex.end()
    signs = _OPERATOR.finditer(line, start + 1, min(end, start + _LONGEST_NAME))
    ends = [*(sign.start() for sign in signs), end]
    if names := [stop for stop in ends if _unescape(line[start:stop]) in defined]:
        return "symbol", names[-1]
    if line[start] in _OPERATORS:
        return line[start], start + 1
    return ("fault", start + 1) if chunk else ("symbol", ends[0])


def _token(kind: str, text: str, escaping: bool, number: int) -> Token:
    if kind == "regex":
        expression, _, flags = text[1:].rpartition("/")
        if flags not in ("", "i"):
            raise DerppError(
                f"only the flag i may follow a regular expression, not {quoted(flags)}"
            )
        compiled(expression := "(?i)" * len(flags) + expression)
        return kind, expression, number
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
        raise DerppError("the directives are '%start SYMBOL' and '%hide SYMBOL...'", source, line)
    return _unescape(name)


@dataclass
class _Group:
    """The alternatives so far of a rule, or of a group in it that opened on some line."""

    line: int
    finished: list[tuple[Alternative, int]] = field(default_factory=list)  # each with its last line
    items: list[str | Word] = field(default_factory=list)
    logweight: float | None = None
    leading: bool = False  # as in NLTK, a weight may also come first


def _read_rules(statement: list[Token], source: str | None, helpers: Helpers) -> list[DraftRule]:
    if [kind for kind, _, _ in statement[:2]] != ["symbol", "arrow"]:
        found = quoted(" ".join(text for _, text, _ in statement))
        raise DerppError(f"expected 'SYMBOL -> ...', not {found}", source, statement[0][2])
    lhs, groups = _unescape(statement[0][1]), [_Group(0)]
    tokens = [*statement[1:], ("bar", "|", 0)]
    for (before, last_text, last_line), (kind, text, line) in pairwise(tokens):
        group = groups[-1]
        if kind in ("bar", ")"):
            alternative = helpers.apart(lhs, group.items, last_line), group.logweight
            group.finished.append((alternative, last_line))
            group.items, group.logweight = [], None
            if kind == ")":
                if len(groups) == 1:
                    raise DerppError("a ')' closes nothing", source, line)
                alternatives = [one for one, _ in groups.pop().finished]
                groups[-1].items.append(helpers.group(lhs, alternatives, line))
        elif kind == "arrow":
            raise DerppError("a second '->' in one rule", source, line)
        elif group.logweight is not None and (kind == "weight" or not group.leading):
            raise DerppError(f"expected '|' after a weight, not {quoted(text)}", source, line)
        elif kind == "weight":
            group.logweight, group.leading = read_weight(text[1:-1], source, line), not group.items
        elif kind == "(":
            groups.append(_Group(line))
        elif kind in _OPERATORS:
            if not group.items or before in ("?", "*", "+") or last_text == '""':
                cause = f"{quoted(text)} must follow a symbol, a word, a pattern or a group"
                raise DerppError(f"{cause}; as a word, it needs quotes", source, line)
            group.items += helpers.repeated(lhs, group.items.pop(), kind, line)
        elif kind == "symbol":
            group.items.append(_unescape(text))
        elif kind == "regex":
            group.items.append(Regex(text))
        elif len(text) > 2:
            group.items.append(Word(_unescape(text[1:-1])))
    if len(groups) > 1:
        raise DerppError("a '(' is never closed", source, groups[-1].line)
    return [DraftRule(lhs, *alternative, line) for alternative, line in groups[0].finished]


def write(
    rules: Iterable[Rule], start: str, verbatim: bool, hidden: Iterable[str] = ()
) -> Iterator[str]:
    """The lines of a grammar. With `verbatim`, a comment tells `read` not to normalise the weights."""
    if verbatim:
        yield VERBATIM
    yield f"%start {_write_item(start)}"
    yield from (f"%hide {_write_item(symbol)}" for symbol in hidden)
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
    if isinstance(item, Regex):
        if (found := _REGEX.match(item.name)) and found[1] == item.text and item.text.isprintable():
            return item.name
        safe = re.sub(r"(?s)\\?.", lambda one: _UNSAFE_IN_REGEX.get(one[0], one[0]), item.text)
        return f"/{safe}/"
    text = _UNSAFE_IN_WORD.sub(_escape, item.text)
    return f"'{text}'" if "'" not in text else '"' + re.sub('"', _escape, text) + '"'


def _escape(match: re.Match[str]) -> str:
    return f"_x{ord(match[0]):02X}_"


def _unescape(text: str) -> str:
    return _ESCAPED.sub(lambda match: chr(int(match[1], 16)), text) if "_x" in text else text
