import doctest
import importlib
import pkgutil

import pytest

import derpp

MODULES = [module.name for module in pkgutil.walk_packages(derpp.__path__, "derpp.")]


@pytest.mark.parametrize("name", MODULES)
def test_the_examples_in_docstrings_hold(name):
    assert doctest.testmod(importlib.import_module(name)).failed == 0
