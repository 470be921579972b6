"""Thin wrappers: a rulebook calculation, or one idempotent side effect."""
