"""Models to and from files, in whichever form the name or the content asks for."""

import os
from itertools import chain
from pathlib import Path

from derpp.errors import DerppError, listing, warn
from derpp.grammar.grammar import Grammar
from derpp.grammar.notations import bitpar
from derpp.grammar.notations import nltk as nltk_notation
from derpp.models import modelfile
from derpp.models.protocol import Model, as_pcfg
from derpp.text.files import (
    PathLike,
    blaming,
    decode_lines,
    name_of,
    read_bounded,
    replacing,
    write_text,
)

BUNDLED = Path(__file__).parent


def bundled_names() -> list[str]:
    return sorted(path.stem for path in BUNDLED.glob("*.derpp"))


def load(source: PathLike, *, encoding: str | None = None) -> Model:
    """Read a bundled model by name, or a .derpp, .pcfg, .cfg or .rules file."""
    if source in bundled_names():
        source = BUNDLED / f"{source}.derpp"
    name = name_of(source)
    with blaming(source):
        if name.replace("-", "").isalnum() and not Path(source).exists():
            raise DerppError(f"no such file or bundled model ({listing(bundled_names())})", name)
    chunks = read_bounded(source)
    head = next(chunks, b"")
    if head.startswith(modelfile.MAGIC) or _suffix(source) == ".derpp":
        return modelfile.decode(b"".join([head, *chunks]), name)
    lines = decode_lines(chain([head], chunks), name, encoding)
    if _suffix(source) != ".rules":
        return Grammar.from_draft(nltk_notation.read(lines, name))
    lexicon = next((path for path in _lexicons(source) if path.exists()), None)
    if lexicon is None:
        raise DerppError(f"its lexicon, {_lexicons(source)[0].name}, is not beside it", name)
    return Grammar.from_draft(
        bitpar.read(
            lines, name, decode_lines(read_bounded(lexicon), str(lexicon), encoding), str(lexicon)
        )
    )


def load_pcfg(source: PathLike, *, encoding: str | None = None) -> Grammar:
    return as_pcfg(load(source, encoding=encoding))


def save(model: Model, path: PathLike) -> None:
    """Write a model file (.derpp), BitPar's two files (.rules), a graph (.dot) or NLTK's notation."""
    if _suffix(path) == ".derpp":
        save_model(model, path)
        return
    grammar = as_pcfg(model)
    if _suffix(path) == ".dot":
        write_text(path, [grammar.to_dot()])
        return
    if grammar.trained:
        warn("text keeps a model's rules, but not its tree labels or its guesses at unknown words")
    if _suffix(path) != ".rules":
        write_text(path, [grammar.to_string()])
        return
    if not grammar.normalised:
        warn("BitPar's weights are counts, so these will be normalised when read", name_of(path))
    rules, lexicon = bitpar.write(grammar.rules, grammar.start)
    write_text(_lexicons(path)[0], lexicon)
    write_text(path, rules)


def save_model(model: Model, path: PathLike) -> None:
    """Write a model file atomically, whatever its name."""
    with replacing(path) as file:
        file.write(modelfile.encode(model))


def _suffix(path: PathLike) -> str:
    return Path(os.fspath(path).lower().removesuffix(".gz")).suffix


def _lexicons(rules: PathLike) -> list[Path]:
    """Where the lexicon of a .rules file may be; first, where it is written."""
    name = os.fspath(rules)
    stem = name[: name.lower().rindex(".rules")]
    endings = (".gz", "") if name.endswith(".gz") else ("", ".gz")
    return [Path(stem + kind + ending) for ending in endings for kind in (".lex", ".lexicon")]
