"""The numbers in the auction, charge and cooling-off rules."""

from datetime import time
from typing import Literal, Self

from pydantic import model_validator

from rulebook.model import Frozen, cited
from rulebook.money import Number

Clause = Literal["i", "ii", "iii", "iv", "v", "vi"]
"""The clauses of Rule 1006(a) under which a member can fail."""

LONGEST_WINDOW_MINUTES = 7 * 24 * 60
_PROCEDURES = "OTC Options Auction Procedures"


class AuctionRules(Frozen):
    bid_size_factor: Number = cited("1.15", _PROCEDURES, "Minimum Bid Size over Minimum Participation", ge=1, le=100)
    most_bids: int = cited(4, _PROCEDURES, "Bids that a participant may make in a round", ge=1, le=20)
    second_auction_percent: Number = cited(
        "80", _PROCEDURES, "Least share that a chosen price must sell, in per cent", gt=0, le=100
    )
    consultation_minutes: int = cited(
        120, _PROCEDURES, "Time for the committee to advise", assumed=True, ge=1, le=LONGEST_WINDOW_MINUTES
    )
    bidding_minutes: int = cited(
        60, _PROCEDURES, "Time for a round's bids", assumed=True, ge=1, le=LONGEST_WINDOW_MINUTES
    )
    far_from_nav_percent: Number = cited(
        "200", _PROCEDURES, "A bid this far from the NAV, in per cent of it, draws a warning", assumed=True, gt=0
    )


class ChargeRules(Frozen):
    call_time: time = cited(time(9), "Rule 1006(h)(A)", "Time of day at which a call falls due")
    call_business_days: int = cited(1, "Rule 1006(h)(A)", "Business days from a notice to its deadline", ge=1, le=30)
    borrowing_days: int = cited(30, "Rule 1006(f), (c)(ii)", "Days for which a borrowing is no charge", ge=1, le=366)
    close_of_business: time = cited(time(17), "Rule 1006(f)", "Time of day at which business closes", assumed=True)

    @model_validator(mode="after")
    def _times_have_no_offset(self) -> Self:
        if self.call_time.tzinfo or self.close_of_business.tzinfo:
            raise ValueError("a time of day is on the house's clock, and takes no offset")
        return self


class CoolingOffRules(Frozen):
    trigger_clauses: tuple[Clause, ...] = cited(
        ("i", "ii", "iii", "iv", "v", "vi"), "Rule 1006(h)(B)", "Clauses of Rule 1006(a) that open and extend a period"
    )
    days: int = cited(15, "Rule 1006(h)(B)", "Calendar days from a charge to the period's last day", ge=1, le=366)
    longest_days: int = cited(20, "Rule 1006(h)(B)", "The day past which no period runs", ge=1, le=366)
    cap_percent: Number = cited(
        "200", "Rule 1006(h)(B)", "Most that a period calls, in per cent of the required contribution", ge=0, le=10_000
    )
    warning_days: tuple[int, ...] = cited(
        (3, 1), "Rule 1006(h)(B)", "Days before a period's end at which operators are warned", assumed=True
    )

    @model_validator(mode="after")
    def _days_fit(self) -> Self:
        if self.longest_days < self.days:
            raise ValueError("longest_days must not be less than days")
        if not all(1 <= days <= 366 for days in self.warning_days):
            raise ValueError("each of warning_days must be from 1 to 366")
        return self
