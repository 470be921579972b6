"""A scenario's people, who use the API as a careful program would."""

import asyncio
import itertools
from contextlib import suppress

import httpx

from desk.drills.live import Workflows
from desk.hosting.ports import LOOPBACK
from records.access import Access, Holder
from rulebook.messages import Receipt

FUND, PATIENCE = "chaos", 300  # seconds. One instruction may wait through several faults, on a busy machine
MEMBERS_ROUTES = {
    "submit-bids": "bids",
    "advise": "advice",
    "answer-offer": "offer-answers",
    "give-notice": "termination",
}
_PAUSE = 0.25


class OverHttp(Workflows):
    """It sends an instruction again, under the same key, only until Backstop acknowledges it.

    After a 202 it waits for that message's own receipt, since sending it again would hide a message that was lost.
    `steps` are the orders that were sent together, and `acknowledged` is every answer with a message's id.
    """

    def __init__(self, gateway, cluster, http):
        super().__init__(gateway, FUND)
        self.cluster, self.http, self.tokens = cluster, http, {}
        self.steps, self.acknowledged, self.requests = [], [], 0
        self._ports = itertools.cycle(cluster.webs.values())

    async def send(self, orders):
        self.steps.append(orders)
        return await self.take_step(orders)

    async def take_step(self, orders):
        """A disturbed run does more."""
        return await self.begin(orders)

    def begin(self, orders):
        """The orders leave at once, and the result gives their receipts when it is awaited."""
        return asyncio.gather(*[self._insist(order, self.token(order)) for order in orders])

    def token(self, order):
        if order.by not in self.tokens:
            member = order.instruction.member if order.instruction.kind in MEMBERS_ROUTES else None
            holder = Holder(name=order.by, role="member" if member else "operator", member=member)
            self.tokens[order.by] = Access(self.gateway.records.engine).issue(holder)[1]
        return self.tokens[order.by]

    async def _insist(self, order, token):
        route = MEMBERS_ROUTES.get(order.instruction.kind, "instructions")
        headers = {"Authorization": f"Bearer {token}", "Idempotency-Key": order.key}
        body, told = order.instruction.model_dump(mode="json"), None
        try:
            async with asyncio.timeout(PATIENCE):
                while True:
                    self.acknowledged.append(told := await self._ask("POST", route, headers, body))
                    if told["status"] != "pending":
                        return Receipt.model_validate(told)
                    while told["status"] == "pending":
                        await asyncio.sleep(_PAUSE)
                        told = await self._ask("GET", f"receipts/{told['id']}", headers)
                    if told["status"] != "repeated":  # the stored receipt of a repeat lacks the first one's figures
                        return Receipt.model_validate(told)
        except TimeoutError:
            lost = f"was acknowledged as message {told['id']}, and has no receipt" if told else "was never acknowledged"
            raise RuntimeError(f"After {PATIENCE} s, {order.key} ({order.instruction.kind}) {lost}.") from None

    async def _ask(self, method, route, headers, body=None):
        """Each try goes to the next web service. With the records down, a 202 leaves no note that a GET could find."""
        again = (429, 503) if method == "POST" else (404, 429, 503)
        while True:
            self.requests += method == "POST"
            with suppress(httpx.TransportError):
                url = f"http://{LOOPBACK}:{next(self._ports)}/api/funds/{FUND}/{route}"
                answer = await self.http.request(method, url, json=body, headers=headers)
                if answer.status_code in (200, 202, 409):
                    return answer.json()
                if answer.status_code not in again:
                    raise RuntimeError(f"{route}: {answer.status_code} {answer.text}")
            await asyncio.sleep(_PAUSE)
