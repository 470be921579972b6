"""Posting one notice to one receiver, signed as the Standard Webhooks specification has it."""

import asyncio
import base64
import hmac
import json
import ssl
import time

from temporalio import activity
from temporalio.exceptions import ApplicationError

from records.webhooks import Delivery, Outcome, Webhook, Webhooks
from rulebook.facts import in_words
from rulebook.model import Frozen
from rulebook.notices import Notice

POST_SECONDS = 10
MOST_ATTEMPTS = 300
"""About three days, at the workflow's longest interval."""


class Posting(Frozen):
    """Ids alone, so that no secret, address or amount stands in a history."""

    webhook: str
    notice: int

    @property
    def id(self) -> str:
        return f"{self.webhook}-{self.notice}"


def signature(secret: str, id_: str, timestamp: int, body: bytes) -> str:
    key = base64.b64decode(secret.removeprefix("whsec_"))
    return "v1," + base64.b64encode(hmac.digest(key, f"{id_}.{timestamp}.".encode() + body, "sha256")).decode()


class Posts:
    def __init__(self, webhooks: Webhooks) -> None:
        self._webhooks, self._trust = webhooks, ssl.create_default_context()

    @activity.defn
    async def post_notice(self, posting: Posting) -> None:
        """A receiver can get a notice twice, and knows it by its id."""
        if (parcel := await asyncio.to_thread(self._webhooks.parcel, posting.webhook, posting.notice)) is None:
            return
        delivered, answer = await self._post(posting.id, *parcel)
        attempts = activity.info().attempt
        status: Outcome = "delivered" if delivered else "trying" if attempts < MOST_ATTEMPTS else "failed"
        delivery = Delivery(**dict(posting), status=status, attempts=attempts, answer=answer)
        await asyncio.to_thread(self._webhooks.note, delivery)
        if not delivered:
            raise ApplicationError(answer, type="NotDelivered", non_retryable=status == "failed")

    async def _post(self, id_: str, hook: Webhook, secret: str, notice: Notice) -> tuple[bool, str]:
        """No redirect is followed, and the answer's body is never read."""
        import httpx  # slow to load, and most workers post nothing

        content = {"id": id_, "fund": hook.fund, "drill": hook.drill, **in_words(notice)}
        body, now = json.dumps(content | {"text": notice.text}).encode(), int(time.time())
        headers = {
            "content-type": "application/json",
            "webhook-id": id_,
            "webhook-timestamp": str(now),
            "webhook-signature": signature(secret, id_, now, body),
        }
        try:
            async with (
                asyncio.timeout(POST_SECONDS),
                httpx.AsyncClient(verify=self._trust, trust_env=False, follow_redirects=False, timeout=None) as client,
                client.stream("POST", hook.url, content=body, headers=headers) as answer,
            ):
                return answer.is_success, f"HTTP {answer.status_code}"
        except (httpx.HTTPError, httpx.InvalidURL, TimeoutError) as error:
            return False, type(error).__name__
