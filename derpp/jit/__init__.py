"""How kernels are compiled, their array types, and their vector operations.

`arrays` does not import numba, so a model can be loaded without it.
"""
