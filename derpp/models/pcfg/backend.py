"""The backends of a plain PCFG."""

from derpp.grammar.grammar import Grammar
from derpp.models.backends import Backends


class PcfgBackends(Backends[Grammar]):
    """A PCFG uses the shared backends as they are."""
