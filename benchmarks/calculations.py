"""Clearing 4,000 bids, `backstop --help` and `backstop demo`.

Method. Clearing covers the Clearing Price, each winner's fill and payment, and every second-auction choice, for 1,000
bidders with four bids each. The yardstick is `sorted` on the same prices, as the same Decimals. Each is the best of
20. The two commands are timed whole: the median of nine runs for --help, and of five for the demo.
"""

import sys
import tempfile
import timeit

from benchmarks.common import median_seconds, missed, report, scenario_of
from desk.drills.format import BidRow
from desk.drills.scenario import submissions
from rulebook.occ.auction import clear
from rulebook.occ.parameters import AuctionRules


def main():
    rows = [BidRow(**bid) for bid in scenario_of(1000)["defaults"][0]["portfolios"][0]["rounds"][0]["bids"]]
    book, prices = {member: bids for member, (_, bids) in submissions(rows).items()}, [row.price for row in rows]
    rules = AuctionRules()
    assert clear(book, rules).outcome.sold == 1
    ours, plain = (
        min(timeit.repeat(work, number=1, repeat=20)) for work in (lambda: clear(book, rules), lambda: sorted(prices))
    )
    report("clearing 4,000 bids", f"{ours * 1000:.0f} ms, {ours / plain:.1f} sorts", "20 sorts", ours <= 20 * plain)
    seconds = median_seconds(9, "--help")
    report("backstop --help", f"{seconds:.2f} s", "0.3 s", seconds <= 0.3)
    with tempfile.TemporaryDirectory() as home:
        seconds = median_seconds(5, "demo", "--home", home)
    report("backstop demo", f"{seconds:.1f} s", "5 s", seconds <= 5)
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
