"""Margin under OCC Rule 601(c). `parameters`, `history`, `model`, `accounts` and `stress` load no NumPy."""
