r"""Java's regular expressions, in which Tregex patterns are written, translated for `regex`.

A translation never matches a line break, and its anchors hold at the ends of each line, so it can
be run once over a whole vocabulary that has a label on each line.

>>> [bool(translated(r"^(?i)\p{Alpha}\w$").search(label)) for label in ("Np", "né", "a\nb")]
[True, False, False]
"""

import re
from functools import cache, partial
from typing import Any

import regex

from derpp.errors import DerppError

_MOST_REPEATS = 100_000  # the product of the least counts; `regex` writes each repeat out
_DEEPEST = 50  # groups and classes

_CONTROLS = {"t": "\t", "n": "\n", "r": "\r", "f": "\f", "a": "\a", "e": "\x1b"}
_ANCHORS = {"A": "^", "Z": "$", "z": "$", "b": r"\b", "B": r"\B"}
_SHORTHANDS = {
    "d": "0-9",
    "s": r" \t-\r",
    "w": "0-9A-Z_a-z",
    "h": r" \t\xa0\u1680\u180e\u2000-\u200a\u202f\u205f\u3000",
    "v": r"\n-\r\x85\u2028\u2029",
}
_POSIX = {
    "Lower": "a-z",
    "Upper": "A-Z",
    "Alpha": "A-Za-z",
    "Digit": "0-9",
    "Alnum": "0-9A-Za-z",
    "XDigit": "0-9A-Fa-f",
    "Punct": r"!-/:-@\[-`{-~",
    "Graph": "!-~",
    "Print": " -~",
    "Blank": r" \t",
    "Space": r" \t-\r",
    "Cntrl": r"\x00-\x1f\x7f",
    "ASCII": r"\x00-\x7f",
}
_PROPERTIES = {
    **{f"Is{name}": name for name in ("Alphabetic", "Ideographic", "Uppercase", "Lowercase")},
    "IsLetter": "L",
    "IsTitlecase": "Lt",
    "IsPunctuation": "P",
    "IsDigit": "Nd",
    "javaLetter": "L",
    "javaDigit": "Nd",
    "javaAlphabetic": "Alphabetic",
    "javaUpperCase": "Uppercase",
    "javaLowerCase": "Lowercase",
}
_CASED = {"Lu": "LC", "Ll": "LC", "Lt": "LC", "Uppercase": "Cased", "Lowercase": "Cased"}
_CATEGORY = re.compile(r"(?:Is|gc=|general_category=)?(LC|[CLMNPSZ][a-z]?)")
_SCRIPT_OR_BLOCK = re.compile(r"(?:(Is|sc=|script=)|In|blk=|block=)([\w -]+)")
_QUOTED = re.compile(r"\\Q(.*?)(?:\\E|$)|\\.", re.DOTALL)
_compiled = cache(partial(re.compile, flags=re.DOTALL))  # quicker than the cache of `re`


def translated(expression: str) -> Any:
    """A compiled expression that finds in a label what Java's would, with the same groups.

    Raises:
        DerppError: The expression is faulty, or has a construct that is not translated.
    """
    source = _Translator(_QUOTED.sub(_unquoted, expression)).whole()
    try:
        # Version 1 has sets within sets. Without the flag f, no "ss" is a case of "ß".
        return regex.compile(f"(?-f:{source})", regex.VERSION1 | regex.MULTILINE)
    except regex.error as error:
        raise DerppError(error.msg) from None


def _unquoted(found: re.Match[str]) -> str:
    return found[0] if found[1] is None else "".join(rf"\x{{{ord(char):x}}}" for char in found[1])


def _range(first: int, last: int) -> str:
    return rf"\U{first:08x}-\U{last:08x}"


class _Translator:
    """Reads an expression by recursive descent, and writes each part with its meaning spelled out."""

    def __init__(self, expression: str) -> None:
        self._text, self._at = expression, 0
        self._flags = set[str]()
        self._groups: list[str | None] = []  # the name of each group so far
        self._depth, self._repeats = 0, 1

    def whole(self) -> str:
        source = self._alternatives()
        if self._at < len(self._text):
            raise DerppError(r"a ')' closes no group; write \) for the character")
        return source

    def _take(self, expression: str) -> re.Match[str] | None:
        if found := _compiled(expression).match(self._text, self._at):
            self._at = found.end()
        return found

    def _nest(self, levels: int) -> None:
        self._depth += levels
        if self._depth > _DEEPEST:
            raise DerppError(f"more than {_DEEPEST} levels of brackets, which is the limit")

    def _alternatives(self) -> str:
        parts = []
        while not self._take(r"(?=\)|\Z)"):
            if self._take(r"\|"):
                parts.append("|")
            elif flags := self._take(r"\(\?([a-zA-Z]*)-?([a-zA-Z]*)\)"):
                self._set_flags(*flags.groups())
            else:
                parts.append(self._repeated(self._atom()))
        return "".join(parts)

    def _set_flags(self, on: str, off: str) -> None:
        if unknown := set(on + off) - set("idmsuU"):
            raise DerppError(f"the flag (?{min(unknown)}) is not supported")
        self._flags = (self._flags | set(on.replace("U", "Uu"))) - set(off.replace("U", "Uu"))

    def _repeated(self, atom: str) -> str:
        if not (count := self._take(r"(?:[*+?]|\{([0-9]{1,9})(?:,[0-9]{0,9})?\})[?+]?")):
            return atom
        self._repeats *= max(int(count[1] or 1), 1)
        if self._repeats > _MOST_REPEATS:
            raise DerppError(f"more than {_MOST_REPEATS:,} repeats, which is the limit")
        return f"(?:{atom}){count[0]}"

    def _atom(self) -> str:
        if stray := self._take(r"[*+?{]"):
            raise DerppError(
                f"a '{stray[0]}' repeats nothing; write \\{stray[0]} for the character"
            )
        if anchor := self._take(r"[$^]|\\([AZzbB])"):
            return _ANCHORS.get(anchor[1], anchor[0])
        if self._take(r"\("):
            return self._group()
        if self._take(r"\."):
            return r"[^\n]" if self._flags & {"s", "d"} else r"[^\n\r\x85\u2028\u2029]"
        if number := self._reference():
            return rf"(?i:\g<{number}>)" if "i" in self._flags else rf"\g<{number}>"
        if members := self._class():
            source = rf"[{members}--\n]"
        elif (code := self._character()) == ord("\n"):
            source = "(?!)"
        else:
            cases = self._with_cases(code, code)
            source = rf"\U{code:08x}" if cases == _range(code, code) else f"[{cases}]"
        return f"(?i:{source})" if self._flags >= {"i", "u"} else source

    def _group(self) -> str:
        outer, opening = self._flags, "("
        if flags := self._take(r"\?([a-zA-Z]*)-?([a-zA-Z]*):"):
            self._set_flags(*flags.groups())
            opening = "(?:"
        elif special := self._take(r"\?(?:[=!>]|<[=!])"):
            opening += special[0]
        elif named := self._take(r"\?<([a-zA-Z][a-zA-Z0-9]*)>"):
            self._groups.append(named[1])
        elif self._take(r"\?"):
            raise DerppError("Java has no group that starts as this '(?' does")
        else:
            self._groups.append(None)
        self._nest(1)
        inside = self._alternatives()
        self._nest(-1)
        if not self._take(r"\)"):
            raise DerppError(r"a '(' is never closed; write \( for the character")
        self._flags = outer
        return f"{opening}{inside})"

    def _reference(self) -> int | None:
        """The group that a back-reference names, if one comes next."""
        if named := self._take(r"\\k<(\w+)>"):
            if named[1] not in self._groups:
                raise DerppError(f"no earlier group is named {named[1]}")
            return self._groups.index(named[1]) + 1
        if not (first := self._take(r"\\([1-9])")):
            return None
        number = int(first[1])
        while (digit := self._take("(?=([0-9]))")) and 10 * number + int(digit[1]) <= len(
            self._groups
        ):
            number, self._at = 10 * number + int(digit[1]), self._at + 1
        return number

    def _class(self) -> str | None:
        """A set of characters in square brackets, if a set of any kind comes next."""
        if opening := self._take(r"\[(\^?)"):
            self._nest(1)
            operands = [self._members()]
            while self._take("&&"):
                if self._take(r"[]&]"):
                    raise DerppError("a '&&' has no set after it")
                operands.append(self._members())
            self._nest(-1)
            self._take("]")
            return f"[{opening[1]}{'&&'.join(operands)}]"
        if short := self._take(r"\\([dswhvDSWHV])"):
            letter = short[1].lower()
            is_wide = "U" in self._flags and letter in "dsw"
            members = rf"\{letter}" if is_wide else _SHORTHANDS[letter]
            return f"[{'^' * short[1].isupper()}{members}]"
        if named := self._take(r"\\([pP])(?:\{([^}]*)\}|(\w))"):
            return f"[{'^' * (named[1] == 'P')}{self._property(named[2] or named[3] or '')}]"
        return None

    def _members(self) -> str:
        """The union of one or more characters, ranges and sets. The first may be a bare ']'."""
        if self._take("&&"):
            raise DerppError("a '&&' has no set before it")
        members: list[str] = []
        while not (members and self._take("(?=]|&&)")):
            if inner := self._class():
                members.append(inner)
                continue
            first = last = self._character()
            if self._take(r"-(?![][])") and (last := self._character()) < first:
                raise DerppError(f"the range {chr(first)}-{chr(last)} runs backwards")
            members.append(self._with_cases(first, last))
        return f"[{''.join(members)}]"

    def _with_cases(self, first: int, last: int) -> str:
        """A range of characters. Java's (?i) adds the other case of ASCII letters only."""
        ranges = [(first, last)]
        for a, z, shift in ((ord("A"), ord("Z"), 32), (ord("a"), ord("z"), -32)):
            if "i" in self._flags and max(first, a) <= min(last, z):
                ranges.append((max(first, a) + shift, min(last, z) + shift))
        return "".join(_range(*ends) for ends in ranges)

    def _property(self, name: str) -> str:
        ignores_case = "i" in self._flags
        if name in _POSIX and "U" not in self._flags:
            return _POSIX["Alpha" if ignores_case and name in ("Lower", "Upper") else name]
        if (
            known := category[1]
            if (category := _CATEGORY.fullmatch(name))
            else _PROPERTIES.get(name)
        ):
            return rf"\p{{{_CASED.get(known, known) if ignores_case else known}}}"
        if place := _SCRIPT_OR_BLOCK.fullmatch(name):
            return rf"\p{{{'Script' if place[1] else 'Block'}={place[2]}}}"
        raise DerppError(rf"the property \p{{{name}}} is not supported")

    def _character(self) -> int:
        """The code of a character that stands for itself, or is escaped."""
        if plain := self._take(r"([^\\])|\\([^0-9A-Za-z])"):
            return ord(plain[1] or plain[2])
        if pair := self._take(r"\\u([dD][89abAB][0-9a-fA-F]{2})\\u([dD][c-fC-F][0-9a-fA-F]{2})"):
            return ord(bytes.fromhex(pair[1] + pair[2]).decode("utf-16-be"))
        if code := self._take(
            r"\\x[0-9a-fA-F]{2}|\\u[0-9a-fA-F]{4}|\\x\{(?:10|[0-9a-fA-F])?[0-9a-fA-F]{1,4}\}"
        ):
            return int(code[0][2:].strip("{}"), 16)
        if octal := self._take(r"\\0([0-3]?[0-7]{1,2})"):
            return int(octal[1], 8)
        if control := self._take(r"\\([tnrfae])|\\c(.)"):
            return ord(_CONTROLS[control[1]]) if control[1] else ord(control[2]) ^ 64
        if escape := self._take(r"\\.?"):
            raise DerppError(f"the escape {escape[0]} is not supported here")
        raise DerppError(r"a '[' is never closed; write \[ for the character")
