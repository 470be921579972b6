"""Margin under OCC Rule 601(c). Only `parameters`, `history` and `model` may be imported without NumPy."""
