"""The delivery of one notice to one receiver. It is outside its fund's tree of workflows, so nothing waits for it."""

from datetime import timedelta

from temporalio import workflow
from temporalio.common import RetryPolicy

with workflow.unsafe.imports_passed_through():
    from activities.webhooks import POST_SECONDS, Posting, Posts

_RETRY = RetryPolicy(initial_interval=timedelta(seconds=1), maximum_interval=timedelta(minutes=15))


@workflow.defn(name="Webhook")
class WebhookWorkflow:
    @workflow.run
    async def run(self, posting: Posting) -> None:
        """The activity itself gives up, so that its last failure is in the records."""
        await workflow.execute_activity_method(
            Posts.post_notice, posting, start_to_close_timeout=timedelta(seconds=3 * POST_SECONDS), retry_policy=_RETRY
        )
