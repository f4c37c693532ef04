"""The .derpp file: a versioned, checksummed map of plain values and arrays.

docs/formats.md gives the layout. Nothing in a file is ever run.
"""

import hashlib
import struct
import zlib
from typing import Any

import msgpack
import numpy as np

from derpp.errors import DerppError
from derpp.grammar.grammar import Grammar
from derpp.grammar.rules import RuleTable

MAGIC = b"\x89DERPP\r\n"
VERSION = 1

_HEADER = struct.Struct("<8sI32s")  # magic, version, SHA-256 of the rest
_COLUMNS = {"lhs": "<i4", "length": "<i4", "rhs": "<i4", "logprob": "<f8"}


def encode(grammar: Grammar) -> bytes:
    content = {
        "kind": "pcfg",
        "symbols": grammar.symbols,
        "words": grammar.words,
        "labels": grammar.labels,
        "trained": grammar.trained,
        "mid_sentence": grammar.mid_sentence,
        "about": grammar.about,
        "rules": {
            name: getattr(grammar.table, name).astype(dtype).tobytes()
            for name, dtype in _COLUMNS.items()
        },
    }
    body = zlib.compress(msgpack.packb(content, unicode_errors="surrogatepass"))
    return _HEADER.pack(MAGIC, VERSION, hashlib.sha256(body).digest()) + body


def decode(data: bytes, source: str) -> Grammar:
    if not data.startswith(MAGIC):
        raise DerppError("not a derpp model file", source)
    if len(data) < _HEADER.size:
        raise DerppError("the model file is cut short", source)
    _, version, checksum = _HEADER.unpack_from(data)
    if not 1 <= version <= VERSION:
        cause = f"model format {version} is unknown: this derpp reads up to {VERSION}; upgrade it"
        raise DerppError(cause, source)
    body = data[_HEADER.size :]
    if hashlib.sha256(body).digest() != checksum:
        raise DerppError("the model file is damaged or cut short: its checksum is wrong", source)
    try:
        return _grammar(msgpack.unpackb(zlib.decompress(body), unicode_errors="surrogatepass"))
    except (zlib.error, msgpack.UnpackException, ValueError, KeyError, TypeError) as error:
        raise DerppError(f"the model file is malformed: {error}", source) from None


def _grammar(content: dict[str, Any]) -> Grammar:
    """Kernels check no bounds, so every index is checked here."""
    _require(content["kind"] == "pcfg", "an unknown kind of model")
    symbols, words, labels = (tuple(content[key]) for key in ("symbols", "words", "labels"))
    for names in (symbols, words):
        _require(all(isinstance(name, str) for name in names), "a name is not text")
        _require(len(set(names)) == len(names), "a name stands twice")
    _require(all(isinstance(label, str | None) for label in labels), "a label is not text")
    _require(len(labels) == len(symbols) > 0 and labels[0] is not None, "labels do not fit")

    columns = (np.frombuffer(content["rules"][name], dtype) for name, dtype in _COLUMNS.items())
    lhs, length, rhs, logprob = table = RuleTable(*columns)
    _require(len(lhs) == len(length) == len(logprob), "columns differ in length")
    _require(np.all(length >= 0) and length.sum() == len(rhs), "right-hand sides do not fit")
    _require(np.all((lhs >= 0) & (lhs < len(symbols))), "no such symbol")
    _require(np.all((rhs >= -len(words)) & (rhs < len(symbols))), "no such symbol or word")
    _require(np.all(logprob <= 0), "a probability is outside 0..1")
    trained, mid_sentence = bool(content["trained"]), bool(content["mid_sentence"])
    return Grammar(symbols, words, table, labels, trained, mid_sentence, str(content["about"]))


def _require(holds: object, fault: str) -> None:
    if not holds:
        raise ValueError(fault)
