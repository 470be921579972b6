"""Why a member was charged what it was, step by step, from the records alone."""

from desk.explain.charges import explain
from desk.explain.model import CitedReading, Explanation, Input, Line, Step

__all__ = ["CitedReading", "Explanation", "Input", "Line", "Step", "explain"]
