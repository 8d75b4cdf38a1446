"""The threshold follows the people enrolled now and the prior in use, and raises alarms."""

import json

import pytest
from sqlalchemy import select

from authd.store import schema, thresholds
from tests.sites import upload


def threshold(site, headset="mindwave"):
    return next(each for each in site.admin.get("/policy").json()["thresholds"] if each["headset"] == headset)


def settled(site, headset="muse"):
    site.service.maintenance.catch_up(lambda: False)
    return threshold(site, headset)


def enrol_real(site, folder, people):
    for person in sorted(path for path in folder.iterdir() if path.is_dir())[people]:
        upload(site.admin, "/enroll", [person / "01.edf"], user_id=person.name)


def restart(site, **policy):
    site.stop()
    site.configure(**policy)
    site.start_in_thread()


def alarms(site):
    """They are the same for the admin page and for `doctor`."""
    found = site.admin.get("/policy").json()["alarms"]
    told = " ".join(site.run("doctor").stdout.split())
    assert all(alarm in told for alarm in found)
    return found


def test_neither_a_second_id_nor_an_eleventh_person_spoils_the_site(corpus, new_site):
    site = new_site().start_in_thread()
    enrol_real(site, corpus / "muse-cueing", slice(10))
    before = settled(site)
    assert (before["source"], before["site_people"]) == ("automatic", 10)

    [warning] = site.enrol("twin", corpus / "muse-cueing/c01/02.edf")["warnings"]
    assert "matches another id, 'c01'" in warning
    assert settled(site) == before
    site.admin.delete("/users/twin")
    assert settled(site) == before

    enrol_real(site, corpus / "muse-cueing", slice(10, 11))
    after = settled(site)
    assert after["site_people"] == 11
    assert after["threshold"] == pytest.approx(before["threshold"], abs=0.3)


def test_look_alikes_raise_the_threshold_until_they_leave(new_site):
    site = new_site().start_in_thread()
    shipped = threshold(site)
    assert (shipped["source"], shipped["far"]) == ("shipped", pytest.approx(0.01))
    for number in range(8):
        site.enrol(f"twin-{number}", site.simulated(f"sim-{number % 2}", 60))
    assert settled(site, "mindwave")["threshold"] > shipped["threshold"] + 2
    [alarm] = alarms(site)
    assert "delete the spare ones" in alarm
    for number in range(8):
        site.admin.delete(f"/users/twin-{number}")
    assert settled(site, "mindwave") == shipped
    assert alarms(site) == []


def test_a_stored_threshold_that_was_raised_recovers(corpus, new_site):
    site = new_site().start_in_thread()
    enrol_real(site, corpus / "muse-cueing", slice(5))
    right = settled(site)
    site.stop()
    with site.store() as store, store.write() as transaction:
        scopes = transaction.connection.scalars(select(schema.thresholds.c.scope))
        [scope] = (each for each in scopes if "far=" in each)
        for each in (scope, "population muse prior=3.5612 looks=10,20,30 far=0.01"):
            thresholds.save(transaction, each, thresholds.Threshold(6.5, "automatic"))
    assert settled(site.start_in_thread()) == right


def test_a_calibrated_threshold_gives_way_only_while_people_disprove_it(new_site):
    site = new_site(target_far=0.1).start_in_thread()
    for number in range(1, 5):
        site.enrol(f"sim-{number}")
    [calibrated] = json.loads(site.run("calibrate", "--json").stdout)
    assert settled(site, "mindwave")["threshold"] == calibrated["threshold"]
    for number in range(6):
        site.enrol(f"twin-{number}", site.simulated("sim-1", 60))
    assert settled(site, "mindwave")["threshold"] > calibrated["threshold"] + 2
    for number in range(6):
        site.admin.delete(f"/users/twin-{number}")
    assert settled(site, "mindwave")["threshold"] == calibrated["threshold"]


def test_calibrate_uses_the_sites_people_and_refuses_what_they_cannot_support(corpus, new_site):
    site = new_site(target_far=0.05).start_in_thread()
    assert "Nobody is enrolled" in site.run("calibrate").stderr
    enrol_real(site, corpus / "muse-cueing", slice(16))
    refused = site.run("calibrate", "--target-far", "0.00001")
    assert refused.returncode == 2
    assert "support" in refused.stderr
    [result] = json.loads(site.run("calibrate", "--json").stdout)
    muse = settled(site)
    assert muse["source"] == "calibrated"
    assert muse["threshold"] == pytest.approx(result["threshold"])


def test_a_fixed_threshold_out_of_reach_and_a_users_open_one_raise_alarms(new_site):
    site = new_site(devices={"desk": {"driver": "simulated"}}, threshold=9).start_in_thread()
    for person, own in (("a", {"threshold": -5}), ("b", {"target_far": 0.5}), ("c", {"threshold": 4})):
        site.enrol(person)
        site.admin.patch(f"/users/{person}", json=own)
    shut, opened = alarms(site)
    assert "Lower policy.threshold" in shut
    assert [name for name in "abc" if f"'{name}'" in opened] == ["a", "b"]
    for person in "ab":
        assert site.run("users", "set", person, "--clear-threshold").returncode == 0
    assert alarms(site) == [shut]


def test_the_thresholds_follow_a_change_of_prior(corpus, new_site):
    site = new_site(target_far=0.05, allow_uploads=True).start_in_thread()
    enrol_real(site, corpus / "mindwave-workload", slice(6))
    assert site.run("calibrate").returncode == 0
    probe = [corpus / "mindwave-workload/w00/20.edf"]

    def seen():
        score = upload(site.admin, "/verify", probe, user_id="w00").json()["score"]
        return settled(site, "mindwave"), threshold(site, "muse"), score

    calibrated, muse, score = seen()
    fitted = site.run("fit-prior", corpus / "forehead-days/manifest.csv", "--output", site.folder / "ours")
    assert "It supports a target_far down to" in fitted.stdout
    restart(site, priors="ours")
    own, muse_now, score_now = seen()
    assert (own["source"], muse_now) == ("automatic", muse)
    assert own["threshold"] != calibrated["threshold"]
    assert score_now != score
    assert f"prior comes from {site.folder / 'ours'}" in " ".join(site.run("doctor").stdout.split())


def test_a_bad_folder_of_priors_stops_the_daemon_and_fails_the_doctor(new_site):
    site = new_site(priors="missing")
    served, examined = site.run("serve"), site.run("doctor")
    assert served.returncode == 2
    assert examined.returncode
    assert all("folder of priors" in text for text in (served.stderr, examined.stdout))
