"""Checking what the first release recorded: whole calculations, and batches in place of steps."""
