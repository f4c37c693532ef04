"""Models to and from files, in whichever form the name or the content asks for."""

import os
from collections.abc import Iterator
from functools import cache
from itertools import chain
from pathlib import Path

from derpp.errors import DerppError, warn
from derpp.files.decoding import decode_lines, is_valid_unicode
from derpp.files.paths import PathLike, blaming, checked_path, is_gzip, name_of
from derpp.files.reading import read_bounded
from derpp.files.writing import as_named, replacing, write_text
from derpp.grammar.grammar import Grammar
from derpp.grammar.notations import bitpar
from derpp.grammar.notations import nltk as nltk_notation
from derpp.models import modelfile
from derpp.models.protocol import Model, as_pcfg
from derpp.models.registry import kind_of

BUNDLED = Path(__file__).parent


def bundled_names() -> list[str]:
    """The names of the models that come with derpp, sorted."""
    return sorted(path.stem for path in BUNDLED.glob("*.derpp"))


@cache
def bundled_languages() -> frozenset[str]:
    """The languages other than English that have a bundled model, which has the language's name."""
    return frozenset(name for name in bundled_names() if not name.startswith("english"))


def load(
    source: PathLike,
    *,
    encoding: str | None = None,
    unicode_first: bool = False,
    start: str | None = None,
) -> Model:
    """Read a model or a grammar.

    Args:
        source: The name of a bundled model, such as "english"; or the path of a model file (.derpp),
            of BitPar's rules (.rules) with their lexicon beside them, or of any other file in NLTK's
            notation. A file may be gzipped.
        encoding: The encoding of a grammar in text; by default it is detected.
        unicode_first: Apply `encoding` only if the text turns out not to be Unicode.
        start: The start symbol of a grammar in text, in place of the one that its file gives.

    Returns:
        A `Grammar`, or whichever kind of model the file holds.

    Raises:
        DerppError: The file is missing, damaged, malformed, or from a later version of the format.

    >>> load("english").start
    'ROOT'
    """
    source = checked_path(source)
    if source in bundled_names():
        source = BUNDLED / f"{source}.derpp"
    name = name_of(source)
    with blaming(source):
        if name.replace("-", "").isalnum() and not Path(source).exists():
            known = ", ".join(bundled_names())
            raise DerppError(f"no such file or bundled model ({known})", name)
    chunks = read_bounded(source)
    head = next(chunks, b"")
    if head.startswith(modelfile.MAGIC) or _suffix(source) == ".derpp":
        model = modelfile.decode(b"".join([head, *chunks]), name)
        if start is not None:
            raise DerppError("a model file has its own start symbol; --start is for text", name)
        return model

    def decoded(chunks: Iterator[bytes], name: str) -> Iterator[str]:
        if not (encoding and unicode_first):
            return decode_lines(chunks, name, encoding)
        whole = [*chunks]
        is_unicode = is_valid_unicode(b"".join(whole))
        return decode_lines(iter(whole), name, None if is_unicode else encoding)

    lines = decoded(chain([head], chunks), name)
    if _suffix(source) != ".rules":
        return Grammar.from_draft(nltk_notation.read(lines, name).starting(start))
    lexicon = next((path for path in _lexicons(source) if path.exists()), None)
    if lexicon is None:
        raise DerppError(f"its lexicon, {_lexicons(source)[0].name}, is not beside it", name)
    draft = bitpar.read(lines, name, decoded(read_bounded(lexicon), str(lexicon)), str(lexicon))
    return Grammar.from_draft(draft.starting(start))


def load_pcfg(
    source: PathLike, *, encoding: str | None = None, start: str | None = None
) -> Grammar:
    """The PCFG of the model that `load` reads. A model without one is a DerppError."""
    return as_pcfg(load(source, encoding=encoding, start=start))


def save(model: Model, path: PathLike) -> None:
    """Write a model atomically, in the format that the file's name asks for.

    Args:
        model: A `Grammar` or any other model.
        path: A name in .derpp gives a model file, which keeps everything. The other formats hold
            only the rules of the model's PCFG: .rules is BitPar's, with a .lex file beside it, .dot
            is Graphviz's, and any other is NLTK's. With a further .gz, the file is gzipped.

    Raises:
        DerppError: The file cannot be written, or its format cannot hold this kind of model. No
            format holds a folded grammar.

    >>> from tempfile import TemporaryDirectory
    >>> with TemporaryDirectory() as folder:
    ...     save(Grammar.from_string("S -> 'a' S | 'b'"), Path(folder, "mine.derpp.gz"))
    ...     load(Path(folder, "mine.derpp.gz"))
    <Grammar from S: 1 symbols, 2 words, 2 rules>
    """
    kind_of(model)  # refuses what is no model
    path = checked_path(path)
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
    if grammar.hidden:
        warn("BitPar's notation cannot hide helper symbols, so trees will show them", name_of(path))
    write_text(_lexicons(path)[0], lexicon)
    write_text(path, rules)


def save_model(model: Model, path: PathLike) -> None:
    """Write a model file atomically under any name, gzipped if the name ends in .gz."""
    data = as_named(path, modelfile.encode(model))
    with replacing(path) as file:
        file.write(data)


def _suffix(path: PathLike) -> str:
    return Path(os.fspath(path).lower().removesuffix(".gz")).suffix


def _lexicons(rules: PathLike) -> list[Path]:
    """The paths that the lexicon of a .rules file may have. `save` writes to the first."""
    name = os.fspath(rules)
    stem = name[: name.lower().rindex(".rules")]
    endings = (".gz", "") if is_gzip(name) else ("", ".gz")
    return [Path(stem + kind + ending) for ending in endings for kind in (".lex", ".lexicon")]
