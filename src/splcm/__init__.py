"""Sparse positive definite covariance estimation, and a simulation study of it."""

import lazy_loader

# The public names are listed in __init__.pyi. They load on first use, so that the command line
# and the workflow's jobs import only what they need.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
