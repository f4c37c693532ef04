"""Small jobs that between them run every kernel of parsing, with each type that it is compiled for."""

import warnings
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import derpp
from derpp.derive.compile.scaling import prepare
from derpp.derive.derivative import HEADER
from derpp.derive.engine import prepare_best
from derpp.derive.layer import LENGTH
from derpp.derive.summing import SumEngine
from derpp.grammar.lexicon import Lexicon
from derpp.jit import notices
from derpp.jit.kernels import can_keep, products
from derpp.models.neural.network.dense import applied
from derpp.models.neural.network.packing import pack
from derpp.models.neural.weights import Dense
from derpp.models.protocol import Model
from derpp.reuse.upgrade.layers import unpack

_WORDS = "The old ferry that we saw from the harbour wall left at dawn .".split()  # noqa: SIM905
_TREES = """
(ROOT (S (NP (DT The) (JJ old) (NN ferry)) (VP (VBD left) (PP (IN at) (NP (NN dawn)))) (. .)))
(ROOT (S (NP (PRP We)) (VP (VBD saw) (NP (NP (DT the) (NN wall)) (PP (IN of) (NP (NN stone))))) (. .)))
"""
_ARCS = "1\tWe\twe\tPRON\t_\t_\t2\tnsubj\t_\t_\n2\tran\trun\tVERB\t_\t_\t0\troot\t_\t_\n"
_PATTERNS = "NP <# NN", "NP .. VP", "S << NP", "DT $+ JJ", "NN ,+(JJ) DT", "NP=a < (NN > =a)"
# A weight so small makes sums work in logs.
_TINY = "S -> S S [0.25] | 'a' [0.75] | 'b' [1e-200]"


def rehearse_all() -> str:
    """Run every job, and return the name of the instructions with which networks multiply.

    Raises:
        DerppError: There is no folder in which the compiled code could be kept.
    """
    if not can_keep():
        cause = "no folder for compiled code can be written; name one in NUMBA_CACHE_DIR"
        raise derpp.DerppError(cause)
    notices.advice = ""
    with TemporaryDirectory() as name, warnings.catch_warnings():
        warnings.simplefilter("ignore", derpp.DerppWarning)
        folder = Path(name)
        (path := folder / "trees.mrg").write_text(_TREES * 10, "ascii")
        _networks(folder)
        _search(path)
        _grammars(folder)
        _training([*derpp.read_trees(path)])
        _first_caches()
    return products()


def _networks(folder: Path) -> None:
    model = derpp.load("english-neural-2")
    _trees(model, folder)
    for annotated in False, True:
        parser = derpp.Parser(model, confidence=annotated, functions=True, dependencies=annotated)
        for result in *parser.parse_stream([_WORDS]), parser.parse(_WORDS[1:]):
            result.phrases()
    result.to_conllu()
    derpp.Parser(model, decode="mbr").parse(_WORDS)
    parser.marginals(_WORDS)
    list(derpp.Parser(derpp.load("german")).parse_text("Wir gehen zum Hafen. Es regnet."))
    ones = np.ones((1, 1), np.float32)  # a pretrained encoder's products
    applied(pack(Dense.of(ones)), ones[0], ones)


def _search(path: Path) -> None:
    treebank = derpp.Treebank(path)
    for pattern in _PATTERNS:
        treebank.count(pattern)
        list(treebank.search(pattern))
    treebank.complexity()
    (arcs := path.with_suffix(".conllu")).write_text(_ARCS)
    list(derpp.Treebank(arcs).search("{}=head >nsubj {}"))
    derpp.Treebank(arcs).complexity()


def _grammars(folder: Path) -> None:
    english, tiny = derpp.load("english"), derpp.Grammar.from_string(_TINY)
    _trees(english, folder)
    _sums(english, _WORDS, folder)
    derpp.Parser(tiny).parse("a c"), derpp.Parser(tiny).state("a").grammar()
    _sums(tiny, ["a", "b"], folder)
    _sums(derpp.load("english-large"), _WORDS[:3], folder)
    derpp.Parser(english, close_cells=True, decode="mbr").parse(_WORDS)
    derpp.Parser(english).marginals(_WORDS)
    for name in "english-latent", "english-collins":
        derpp.Parser(derpp.load(name)).parse(_WORDS)
    one, child = np.ones((1, 1), np.float32), np.full((2, 1), 0.5, np.float32)
    derpp.Parser(derpp.InducedModel(("a",), one[0], one, child, child, np.log(one))).parse("a a")


def _trees(model: Model, folder: Path) -> None:
    """Whole, unfinished and k-best trees, some of them from prefixes on disk."""
    for _ in range(2):
        with derpp.Parser(model, folder / "cache") as parser:
            state = parser.state(_WORDS)
            list(parser.parse_stream([[*_WORDS, "."], _WORDS[::-1], ["."] * 3]))
    with derpp.Parser(model, folder / "cache") as parser:
        parser.warm([_WORDS[1:]], prefixes=True)
        parser.parse([*_WORDS[1:], "."])
    state.best(), state.kbest(2), state.partial()


def _sums(model: Model, words: list[str], folder: Path) -> None:
    for _ in range(2):
        with derpp.Parser(model, folder / "cache") as parser:
            parser.state(words).next_words(1)
    parser.surprisal(words, measures=["syntactic", "entropy_reduction"])


def _training(trees: list[derpp.Tree]) -> None:
    derpp.train_collins(trees)
    derpp.train_latent(trees, derpp.LatentOptions(cycles=1))
    grammar = derpp.with_taggers(derpp.train_pcfg(trees), trees)
    for method in "cp", "tucker", "tt":
        parser = derpp.Parser(derpp.decompose(grammar, method, 3))
        parser.parse(words := trees[0].leaves()), parser.marginals(words), parser.logprob(words)


def _first_caches() -> None:
    """Unpack a layer of a cache of format 1, in each semiring. It is empty, and so is refused."""
    lexicon, header = Lexicon(derpp.Grammar.from_string(_TINY)), np.zeros(HEADER, np.uint32)
    header[LENGTH] = HEADER
    sums = (SumEngine(prepare(lexicon), logarithmic=logs).tables for logs in (False, True))
    for tables in prepare_best(lexicon).tables, *sums:
        with suppress(ValueError):
            unpack(tables, memoryview(header.tobytes()))
