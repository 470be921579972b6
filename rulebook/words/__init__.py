"""The one place where facts become sentences, labels, currency signs and clock times.

Nothing here is hashed or recomputed, so any of it can be reworded at any time.
"""

from rulebook.words.formats import dollars, listed, percent, spoken
from rulebook.words.templates import WORDING, is_fact, say

__all__ = ["WORDING", "dollars", "is_fact", "listed", "percent", "say", "spoken"]
