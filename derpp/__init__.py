"""An exact, incremental PCFG parser that derives a grammar word by word."""

from importlib import import_module
from typing import TYPE_CHECKING

from derpp.errors import DerppError, DerppWarning

if TYPE_CHECKING:
    from derpp.cells.closing import Constraints
    from derpp.grammar.collins import CollinsModel
    from derpp.grammar.decomposed import DecomposedModel
    from derpp.grammar.folded import ANY, FoldedGrammar, FoldedRule
    from derpp.grammar.grammar import Grammar
    from derpp.grammar.induced import InducedModel
    from derpp.grammar.latent import LatentModel
    from derpp.grammar.rules import Rule, Word
    from derpp.grammar.storage import load, save
    from derpp.learn.boundaries import with_taggers
    from derpp.learn.collins import CollinsOptions, train_collins
    from derpp.learn.induce import InduceOptions, induce
    from derpp.learn.latent import LatentOptions, train_latent
    from derpp.learn.pcfg import PcfgOptions, train_pcfg
    from derpp.marginals import Marginals, Span
    from derpp.nltk import ViterbiParser as ViterbiParser
    from derpp.parser import Options, Parser
    from derpp.prediction import END, NextWords, Surprisals
    from derpp.result import Result
    from derpp.sentence import Sentence
    from derpp.state import State
    from derpp.tensor.decompose import decompose
    from derpp.trees.brackets import read_trees
    from derpp.trees.tree import Tree

__version__ = "0.1.0"
__all__ = [
    "ANY",
    "END",
    "CollinsModel",
    "CollinsOptions",
    "Constraints",
    "DecomposedModel",
    "DerppError",
    "DerppWarning",
    "FoldedGrammar",
    "FoldedRule",
    "Grammar",
    "InduceOptions",
    "InducedModel",
    "LatentModel",
    "LatentOptions",
    "Marginals",
    "NextWords",
    "Options",
    "Parser",
    "PcfgOptions",
    "Result",
    "Rule",
    "Sentence",
    "Span",
    "State",
    "Surprisals",
    "Tree",
    "Word",
    "decompose",
    "induce",
    "load",
    "read_trees",
    "save",
    "train_collins",
    "train_latent",
    "train_pcfg",
    "with_taggers",
]

# Names are imported on first use, so that `derpp --help` does not wait for numba.
_HOMES = {
    "grammar.grammar": ("Grammar",),
    "grammar.rules": ("Rule", "Word"),
    "grammar.storage": ("load", "save"),
    "learn.pcfg": ("PcfgOptions", "train_pcfg"),
    "parser": ("Options", "Parser"),
    "prediction": ("END", "NextWords", "Surprisals"),
    "grammar.collins": ("CollinsModel",),
    "grammar.folded": ("ANY", "FoldedGrammar", "FoldedRule"),
    "learn.collins": ("CollinsOptions", "train_collins"),
    "grammar.decomposed": ("DecomposedModel",),
    "marginals": ("Marginals", "Span"),
    "tensor.decompose": ("decompose",),
    "cells.closing": ("Constraints",),
    "grammar.latent": ("LatentModel",),
    "learn.boundaries": ("with_taggers",),
    "learn.latent": ("LatentOptions", "train_latent"),
    "grammar.induced": ("InducedModel",),
    "learn.induce": ("InduceOptions", "induce"),
    "nltk": ("ViterbiParser",),
    "state": ("State",),
    "result": ("Result",),
    "sentence": ("Sentence",),
    "trees.brackets": ("read_trees",),
    "trees.tree": ("Tree",),
}


def __getattr__(name: str) -> object:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"derpp.{home}"), name)
    raise AttributeError(f"module 'derpp' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
