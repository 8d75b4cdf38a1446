"""A challenge whose cues do not reach the wearer is an error, and never the wearer's failure."""

import pytest

from authd.client import Client, ClientError
from tests.challenges import DESK
from tests.cue_faults import SLOW_DESK, cut_cues, refuse_cues
from tests.service.test_access import self_signed
from tests.waiting import eventually


def started(site):
    site.start_in_thread().enrol("sim-1")
    site.await_device()
    return site


def assert_nobody_failed(site):
    eventually(lambda: not site.device()["busy"])
    assert site.admin.get("/users/sim-1").json()["failures"] == 0


@pytest.mark.parametrize("spoil", [refuse_cues, cut_cues])
@pytest.mark.parametrize(("policy", "flags"), [({}, ["--challenge"]), ({"pictures": "required"}, [])])
def test_the_command_hangs_up_and_says_why(new_site, monkeypatch, spoil, policy, flags):
    site = started(new_site(devices=SLOW_DESK, **policy))
    spoil(monkeypatch)
    done = site.run("verify", "sim-1", *flags)
    assert done.returncode == 2
    assert "pictures" in done.stderr
    assert_nobody_failed(site)


def test_the_client_hangs_up_over_tls_too(new_site, monkeypatch, tmp_path):
    site = started(new_site(devices=SLOW_DESK, server=self_signed(tmp_path)))
    cut_cues(monkeypatch)
    with Client(site.url, site.kiosk_token, ca_file=tmp_path / "cert.pem") as client:
        with pytest.raises(ClientError, match="pictures stopped coming"):
            client.verify("sim-1", challenge=True, on_cue=print)
        assert client.devices()
    assert_nobody_failed(site)


def test_a_display_that_fails_ends_the_challenge(new_site):
    def show(_):
        raise BrokenPipeError

    site = started(new_site(devices=SLOW_DESK))
    with Client(site.url, site.kiosk_token) as client, pytest.raises(BrokenPipeError):
        client.verify("sim-1", challenge=True, on_cue=show)
    assert_nobody_failed(site)


def test_an_attempt_with_no_challenge_needs_no_cues(new_site, monkeypatch):
    site = started(new_site(devices=DESK))
    site.admin.patch("/users/sim-1", json={"threshold": -1000}).raise_for_status()
    refuse_cues(monkeypatch)
    assert site.run("verify", "sim-1").returncode == 0
