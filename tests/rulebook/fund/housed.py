"""A fund of another house, driven with no server."""

from desk.drills.format import parse_time
from rulebook import instructions as i
from rulebook.editions import Rules
from rulebook.fund.step import Opening
from rulebook.house import House, OwnFunds
from rulebook.revisions import NEWEST
from tests.rulebook.fund.stepped import SteppedFund
from tests.support import ONE, PLAIN

NORDIC = House(name="A made-up house", currency="EUR", time_zone="Europe/Stockholm", calendars=("XECB",))


class HousedFund(SteppedFund):
    def __init__(self, house=NORDIC, at="2026-06-02T16:00+02:00", rules=None, revision=NEWEST, **own):
        self._opening = Opening(
            id="pure",
            by=ONE,
            members=PLAIN,
            rules=(rules or Rules()).of(house.but(own_funds=OwnFunds(**own)) if own else house),
            drill_at=parse_time(at),
            scripted=True,
        )
        super().__init__(revision=revision)

    def step(self, *contents):
        return super().step(*(self._opening if isinstance(each, Opening) else each for each in contents))

    def default(self, member, loss):
        self.suspend(member)
        return self.book(i.RecordLoss(default=member, amount=loss)).entry

    def move_clock(self, to):
        assert self.send(i.MoveClock(to=parse_time(to))).taken

    def refusal(self, instruction):
        answer = self.send(instruction)
        assert answer.status == "refused"
        return answer.text
