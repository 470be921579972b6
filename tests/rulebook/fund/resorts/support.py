"""A fund with no server, in which the default of X has used the cap."""

from hashlib import sha256

from desk.drills.format import TearUpPlan, parse_time
from desk.drills.last_resorts import files_of
from rulebook import instructions as i
from rulebook import last_resorts as r
from rulebook.editions import Rules
from rulebook.house import GainsHaircut, House
from rulebook.procedure.addresses import default_workflow
from tests.rulebook.procedure.tree import Tree
from tests.support import PLAIN, M

HOUSE = House(gains_haircut=GainsHaircut(most_percent=50, most_days=2))
BORNE = 760 * M
"""X's own 10 million, and three times the other members' 250."""


class Crisis(Tree):
    def __init__(self, open_loss=100 * M, house=HOUSE):
        self.files = {}
        super().__init__(PLAIN, "2026-06-02T16:00", rules=Rules().of(house))
        self.suspend("X")
        self.do(i.RecordLoss(default="X", amount=BORNE + open_loss))

    def file(self, sha256):
        return self.files.get(sha256)

    def suspend(self, member, **report):
        self.do(i.ReportDefault(member=member, **report))
        self.do(i.DecideAuction(default=member, cut_short="nothing to auction"))

    def default(self, member="X"):
        return self.states[default_workflow("pure", member, 1)].default

    @property
    def open(self):
        return sum(self.state.open_losses.values())

    def offers(self, **amounts):
        self.do(r.InviteOffers(until=parse_time("2026-12-01T12:00")))
        for member, amount in amounts.items():
            self.do(r.OfferPayment(member=member, amount=amount))
        return self.do(r.AcceptOffers())

    def tear_up(self, series, holdings, **more):
        """From (id, quantity, multiplier, price) and (member, account, series, quantity, volunteered)."""
        plan = TearUpPlan(
            series=[dict(zip(("id", "quantity", "multiplier", "price"), row, strict=True)) for row in series],
            holdings=[
                dict(zip(("member", "account", "series", "quantity", "volunteered"), row, strict=False))
                for row in holdings
            ],
        )
        first, second = ((sha256(data).hexdigest(), data) for data in files_of(plan))
        self.files.update([first, second])
        return r.TearUp(default="X", series=first[0], holdings=second[0], **more)


def gains(day, *rows):
    """From (member, account, amount)."""
    rows = [r.Gain(member=member, account=account, amount=amount) for member, account, amount in rows]
    return r.HaircutGains(day=f"2026-06-{day:02}", gains=rows)


def house(amount=None):
    return r.PayOpenLoss(amount=amount, stockholder_approval="minute 7")


def reverse(receipt):
    return i.Reverse(entry=receipt.entry, reason="a slip")
