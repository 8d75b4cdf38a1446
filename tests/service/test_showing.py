"""What the daemon tells the page at a headset of an application's attempt. tests/pages has the page."""

from concurrent.futures import ThreadPoolExecutor

from authd.client import Client
from tests.sites import decision, eventually, fresh, problem, verify_pin


def test_an_attempt_waits_for_the_fit_and_shows_no_ids(live_site):
    site, head = live_site()
    site.admin.patch("/users/sim-1", json={"display_name": "Ada"})
    with Client(site.url, site.kiosk_token) as client, ThreadPoolExecutor(1) as pool:
        statuses = (event.data["attempt"] for event in client._events("/devices/desk/events?page=true"))
        assert next(statuses) is None
        site.kiosk.post("/verify", json={"user_id": "a", "pin": "0", "pin_only": True, "on_page": False})
        assert site.service.devices["desk"].screen.shown is None
        answer = pool.submit(site.admin.post, "/verify", json={"user_id": "sim-1"})
        fitting = eventually(lambda: next(statuses))
        assert fitting["stage"] == "fitting"
        assert problem(site.kiosk.post("/verify", json={"user_id": "b"})) == (409, "device_busy")
        assert site.service.devices["desk"].screen.shown.stage == "fitting"
        head.play(fresh("sim-1", 900))
        assert decision(answer.result()) == "accept"
        ended = next(shown for shown in statuses if shown["stage"] == "ended")
        result = {"decision": "accept", "factors": ["eeg"], "reason": "match", "tries_left": 5}
        assert ended == fitting | {"stage": "ended", "result": result | {"display_name": "Ada"}}
        site.admin.post("/verify", json={"user_id": "ghost", "pin": "0", "pin_only": True})
        ended = next(shown for shown in statuses if shown["number"] != fitting["number"])
        assert (ended["result"]["reason"], ended["result"]["display_name"]) == ("wrong_pin", None)
        assert "attempt" not in next(client.device_events("desk")).data
        for _ in range(5):
            verify_pin(site, "0", "ghost")
        assert (
            next(shown for shown in statuses if "error" in shown["result"])["result"]["error"] == "locked_out"
        )
