"""Posting one notice to one receiver, signed as the Standard Webhooks specification has it."""

import asyncio
import base64
import hmac
import json
import random
import ssl
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, timedelta
from email.utils import parsedate_to_datetime
from typing import TYPE_CHECKING, NamedTuple

from temporalio import activity
from temporalio.exceptions import ApplicationError

from rulebook.facts import in_words
from rulebook.house import OCC, House
from rulebook.model import Frozen
from rulebook.notices import Notice
from rulebook.words import speaking_for

if TYPE_CHECKING:  # an audit replays workflows with no database, and need not load SQLAlchemy
    from records.webhooks import Delivery, Outcome, Webhook, Webhooks

POST_SECONDS = 10
MOST_ATTEMPTS = 300
"""About three days, at the longest interval."""
LONGEST_INTERVAL, LONGEST_RETRY_AFTER, LONGEST_OWN_PAUSE = 900, 3600, 60
"""In seconds. The last is for a busy receiver that does not say how long to wait."""
_BUSY, _GONE = (429, 502, 503, 504), 410
_STOPPED = "HTTP 410, so nothing more is posted. Remove this webhook, and add it again if it is still wanted."


class Posting(Frozen):
    """Ids alone, so that no secret, address or amount stands in a history."""

    webhook: str
    notice: int

    @property
    def id(self) -> str:
        """Unique only until the records are restored, so receivers are given `Webhooks.message_id`."""
        return f"{self.webhook}-{self.notice}"


class _Answer(NamedTuple):
    text: str
    status: int = 0
    retry_after: float | None = None


def seconds_asked(retry_after: str, now: float) -> float | None:
    """The header gives a number of seconds or a date (RFC 9110, 10.2.3). Anything else counts as no header."""
    with suppress(ValueError, OverflowError):
        if retry_after.isdigit():
            return min(int(retry_after), LONGEST_RETRY_AFTER)
        at = parsedate_to_datetime(retry_after)
        return min(max(0, at.replace(tzinfo=at.tzinfo or UTC).timestamp() - now), LONGEST_RETRY_AFTER)
    return None


def signature(secret: str, id_: str, timestamp: int, body: bytes) -> str:
    key = base64.b64decode(secret.removeprefix("whsec_"))
    return "v1," + base64.b64encode(hmac.digest(key, f"{id_}.{timestamp}.".encode() + body, "sha256")).decode()


class Posts:
    def __init__(self, webhooks: "Webhooks", house_of: Callable[[str], House] = lambda _: OCC) -> None:
        self._house_of = house_of
        self._webhooks, self._trust = webhooks, ssl.create_default_context()

    @activity.defn
    async def post_notice(self, posting: Posting) -> None:
        """A receiver can get a notice twice, and knows it by its id."""
        if (post := await asyncio.to_thread(self._webhooks.to_post, posting.webhook, posting.notice)) is None:
            return
        hook, store = post[0], self._webhooks
        delivery = await asyncio.to_thread(store.delivery, posting.webhook, posting.notice)
        if delivery.status != "trying":  # two workers' sweeps can each start it
            return
        if hook.gone:
            await asyncio.to_thread(store.note, delivery.but(status="failed", answer=_STOPPED))
            return
        if (pause := hook.paused_until - time.time()) > 0:  # spread out, so that all that waited do not come at once
            raise _again("The receiver has asked for a pause.", pause * random.uniform(1, 1.5))
        with speaking_for(await asyncio.to_thread(self._house_of, hook.fund)):
            answer = await self._post(await asyncio.to_thread(store.message_id, hook, posting.notice), *post)
        await asyncio.to_thread(self._heed, delivery.but(attempts=delivery.attempts + 1), answer)

    def _heed(self, delivery: "Delivery", answer: _Answer) -> None:
        """Note the answer, and raise unless the notice was delivered."""
        interval, text = min(2 ** (delivery.attempts - 1), LONGEST_INTERVAL), answer.text
        status: Outcome = "trying" if delivery.attempts < MOST_ATTEMPTS else "failed"
        if 200 <= answer.status < 300:
            status = "delivered"
        elif answer.status == _GONE:
            status, text = "failed", _STOPPED
            self._webhooks.hold_back(delivery.webhook, gone=True)
        elif answer.status in _BUSY:
            pause = min(interval, LONGEST_OWN_PAUSE) if answer.retry_after is None else answer.retry_after
            self._webhooks.hold_back(delivery.webhook, until=time.time() + pause)
        self._webhooks.note(delivery.but(status=status, answer=text))
        if status == "trying":
            raise _again(text, max(interval, answer.retry_after or 0))
        if status == "failed":
            raise ApplicationError(text, type="NotDelivered", non_retryable=True)

    async def _post(self, id_: str, hook: "Webhook", secret: str, notice: Notice) -> _Answer:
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
                asked = seconds_asked(answer.headers.get("retry-after", ""), time.time())
                return _Answer(f"HTTP {answer.status_code}", answer.status_code, asked)
        except (httpx.HTTPError, httpx.InvalidURL, TimeoutError) as error:
            return _Answer(type(error).__name__)


def _again(why: str, seconds: float) -> ApplicationError:
    return ApplicationError(why, type="NotDelivered", next_retry_delay=timedelta(seconds=seconds))
