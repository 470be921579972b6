"""An ill workflow as a web service with no worker shows it, and its cure from the desk."""

from contextlib import nullcontext

from desk.hosting.working import working
from desk.web.monitoring import with_watchdog
from records.webhooks import Webhooks
from tests.desk.hosting.support import samples
from tests.support import ONE, PLAIN, START, Driver


async def test_an_illness_shows_everywhere_until_it_is_cured(web, idle_gateway, quick_looks):
    client, records = idle_gateway.client, idle_gateway.records
    async with working(client, records):
        fund = await Driver.open(idle_gateway, PLAIN, START)
    hooks, page, sick = Webhooks(records.engine), f"/funds/{fund.id}", f"{fund.id}/fund"
    (ours, _), (members, _) = (hooks.add(fund.id, web.url, member) for member in (None, "A"))
    operator, member, monitor = (
        await web.signed_in(ONE),
        await web.signed_in("a", member="A"),
        web.caller("u", "auditor"),
    )

    async with with_watchdog(web.app.state.site, nullcontext()):
        await client.get_workflow_handle(sick).terminate()
        (alert,) = await fund.until(lambda: fund.notices("illness"))
    assert f"{sick} was terminated" in alert.text and "`backstop resume`" in alert.text
    health, metrics = await web.http.get("/healthz"), (await monitor.get("/metrics")).text
    assert (health.status_code, health.json()["workflows"]) == (200, False)
    assert f'backstop_ill_workflow{{fund="{fund.id}",trouble="terminated",workflow="{sick}"}} 1' in metrics
    assert "Resume now" in (await operator.get(page)).text
    assert (await operator.get(f"{page}/pulse")).json()["trouble"] == alert.text.replace("`", "")
    assert "terminated" not in (await member.get(page)).text
    assert [each["text"] for each in (await monitor.get(f"/api{page}")).json()["ill"]] == [alert.text]
    assert [hooks.to_post(ours.id, serial)[2] for serial in hooks.unstarted(ours, 10)] == [alert]
    assert hooks.unstarted(members, 10) == []
    turned_away = await web.member("A").post(f"/api{page}/termination", {"member": "A"})
    assert (turned_away.status_code, "backstop resume" in turned_away.text) == (503, True)
    for hook in (ours, members):
        hooks.remove(hook.id)

    async with working(client, records):
        assert f"{ONE} has resumed it" in (await operator.submit(f"{page}/resume")).text
        again = (await web.caller(ONE).post(f"/api{page}/resume", None)).json()
    assert (again["resumed"], again["working"]) == ([], True)
    assert "workflows" not in (await web.http.get("/healthz")).json()
    assert samples((await monitor.get("/metrics")).text)[f"ill_workflows {fund.id}"] == 0
    assert "Resume now" not in (await operator.get(page)).text
