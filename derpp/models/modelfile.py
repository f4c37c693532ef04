"""The .derpp file: a versioned, checksummed map of plain values and arrays.

docs/formats.md gives the layout. Nothing in a file is ever run.
"""

import hashlib
import struct
import zlib
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any

import msgpack
import numpy as np

from derpp import limits
from derpp.errors import DerppError
from derpp.grammar.checks import require
from derpp.grammar.grammar import Grammar
from derpp.grammar.rules import RuleTable
from derpp.grammar.speller import Speller
from derpp.grammar.taggers import Taggers
from derpp.models.protocol import Model
from derpp.models.registry import KINDS, kind_of
from derpp.text.language import Language
from derpp.text.learnt.weights import Segmentation

MAGIC = b"\x89DERPP\r\n"
VERSION = 1

_HEADER = struct.Struct("<8sI32s")  # magic, version, SHA-256 of the rest
_COLUMNS = {"lhs": "<i4", "length": "<i4", "rhs": "<i4", "logprob": "<f8"}


_ARRAY_TYPES = ("|i1", "|u1", "<i2", "<u2", "<i4", "<i8", "<f2", "<f4", "<f8")
_SHARED_PARTS = {
    "taggers": Taggers,
    "speller": Speller,
    "language": Language,
    "segmentation": Segmentation,
}


def encode(model: Model) -> bytes:
    """The bytes of a model's file. A kind of model that cannot be saved is a DerppError."""
    if not is_dataclass(made_by := kind_of(model).model_class()):
        raise DerppError(f"{model.description} cannot be saved")
    content = _content(model, _classes(made_by))
    try:
        body = zlib.compress(msgpack.packb(content, unicode_errors="surrogatepass"))
    except (TypeError, OverflowError) as error:
        raise DerppError(f"a field of this model cannot be saved: {error}") from None
    return _HEADER.pack(MAGIC, VERSION, hashlib.sha256(body).digest()) + body


def decode(data: bytes, source: str) -> Model:
    """The model in a file's bytes. Any fault in them is a DerppError that names `source`."""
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
        content = zlib.decompressobj().decompress(body, limits.WHOLE_FILE + 1)
        limits.check(len(content), limits.WHOLE_FILE, "bytes", source)
        tree = msgpack.unpackb(content, unicode_errors="surrogatepass")
        require(isinstance(tree, dict), "it holds no model")
        require(tree["kind"] in KINDS, "an unknown kind of model")
        require(is_dataclass(made_by := KINDS[tree["kind"]].model_class()), "it holds no model")
        model: Model = _value(tree, _classes(made_by))
        return model
    except (
        zlib.error,
        msgpack.UnpackException,
        ValueError,
        KeyError,
        TypeError,
        AttributeError,
        IndexError,
        RecursionError,
    ) as error:
        raise DerppError(f"the model file is malformed: {error}", source) from None


def _classes(model: type[Model]) -> dict[str, type]:
    """The classes that a file of this kind of model may hold, by their names in the file."""
    return {**_SHARED_PARTS, **getattr(model, "stored_parts", {}), model.kind: model}


def _content(value: Any, classes: Mapping[str, Any]) -> Any:
    if isinstance(value, Grammar):
        columns = zip(_COLUMNS.items(), value.table, strict=True)
        plain = "symbols", "words", "labels", "trained", "mid_sentence", "about"
        rules = {name: np.asarray(column, dtype).tobytes() for (name, dtype), column in columns}
        more = {"speller": value.speller, "language": value.language, "patterns": value.patterns}
        return {
            "kind": "pcfg",
            **{name: getattr(value, name) for name in plain},
            "rules": rules,
            "taggers": _content(value.taggers, classes),
        } | {name: _content(part, classes) for name, part in more.items() if part}
    if isinstance(value, np.ndarray):
        # The first bytes of all the numbers come first, and so on, which compresses far better.
        data = np.frombuffer(value.tobytes("F"), np.uint8).reshape(-1, value.itemsize).T.tobytes()
        return {"kind": "array", "type": value.dtype.str, "shape": value.shape, "data": data}
    for kind, made_by in classes.items():
        if isinstance(value, made_by):
            parts = {f.name: _content(getattr(value, f.name), classes) for f in fields(value)}
            return {"kind": kind} | parts
    return [_content(item, classes) for item in value] if isinstance(value, tuple) else value


def _value(content: Any, classes: Mapping[str, Any]) -> Any:
    if isinstance(content, list):
        if {list, dict}.isdisjoint(map(type, content)):
            return tuple(content)
        return tuple(_value(item, classes) for item in content)
    if not isinstance(content, dict):
        return content
    kind = content.pop("kind")
    if kind == "pcfg":
        return _grammar(content)
    if kind == "array":
        require(content["type"] in _ARRAY_TYPES, "an unknown type of array")
        dtype = np.dtype(content["type"])
        data = np.frombuffer(content["data"], np.uint8).reshape(dtype.itemsize, -1).T.tobytes()
        return np.frombuffer(data, dtype).reshape(content["shape"], order="F").copy()
    require(kind in classes, "an unknown kind of part")
    return classes[kind](**{name: _value(part, classes) for name, part in content.items()})


def _grammar(content: dict[str, Any]) -> Grammar:
    """A PCFG from its map in a model file. `Grammar` itself checks every index."""
    symbols, words, labels = (tuple(content[key]) for key in ("symbols", "words", "labels"))
    for names in (symbols, words):
        require(len(set(names)) == len(names), "a name stands twice")
    require(labels and labels[0] is not None, "the start symbol has no label")

    columns = (np.frombuffer(content["rules"][name], dtype) for name, dtype in _COLUMNS.items())
    table = RuleTable(*columns)
    require(table.length.max(initial=0) <= limits.RULE_LENGTH, "a rule is too long")
    require(np.all(table.logprob <= 0), "a probability is outside 0..1")
    trained, mid_sentence = content["trained"], content["mid_sentence"]
    parts = {
        name: _value(content[name], _SHARED_PARTS) for name in _SHARED_PARTS if name in content
    }
    parts["patterns"] = content.get("patterns", ())
    return Grammar(
        symbols, words, table, labels, trained, mid_sentence, str(content["about"]), **parts
    )
