"""Sending an instruction to a fund, and getting its receipt."""
