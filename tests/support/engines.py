"""Parsers whose engine is not the one that their grammar would get."""

from unittest.mock import patch

from derpp import Parser
from derpp.derive.compile import scaling
from derpp.derive.dense.engine import DenseEngine


def dense(grammar, *cache):
    """A parser that takes its sums with the dense engine, however small the grammar is."""
    with patch.object(scaling, "is_dense", return_value=True):
        parser = Parser(grammar, *cache)
        assert isinstance(parser._backends.sums.reuse.engine, DenseEngine)
    return parser
