"""A fast, incremental constituency parser that derives a grammar word by word."""

import lazy_loader

__version__ = "0.2.0"

# `__init__.pyi` lists the names. Each is imported on first use, so `derpp --help` does not wait for numba.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
