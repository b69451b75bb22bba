"""Figures, and the verdict in words.

In words, with no Matplotlib: `verdict` for a reader, `manuscript` for a paper, `table` for the
cells that both show, and `quantities` for units and digits.

In figures: `overview` lays out the `panels`, `pairs` shows two curves, and `plots` draws single
objects. They build on `timeline` and `style`.
"""
