"""Wavelet significance tests for quasi-periodic oscillations in red noise."""

import lazy_loader

__version__ = "2.0.0"

# The stub beside this file lists the public names. Each loads on first use, so that
# `redwave --help` is quick, and editors read the same stub for their types.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
