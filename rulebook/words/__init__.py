"""The one place where facts become sentences, labels, currency signs and clock times.

Nothing here is hashed or recomputed, so any of it can be reworded at any time.
"""

from rulebook.words.formats import (
    amount_prefix,
    dollars,
    from_house_time,
    house_time,
    listed,
    negative_amount,
    percent,
    spoken,
)
from rulebook.words.style import (
    cited,
    currency,
    currency_name,
    currency_sign,
    current_house,
    speak_for,
    speaking_for,
    zone_name,
)
from rulebook.words.templates import WORDING, is_fact, say

__all__ = [
    "WORDING",
    "amount_prefix",
    "cited",
    "currency",
    "currency_name",
    "currency_sign",
    "current_house",
    "dollars",
    "from_house_time",
    "house_time",
    "is_fact",
    "listed",
    "negative_amount",
    "percent",
    "say",
    "speak_for",
    "speaking_for",
    "spoken",
    "zone_name",
]
