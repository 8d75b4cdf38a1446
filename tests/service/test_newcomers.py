"""Nothing that an enroll or verify token does loosens a threshold. Only an administrator lets one down."""

import json

import pytest

from authd.service.people import Roster
from authd.service.thresholds.automatic import AutomaticThresholds
from authd.service.thresholds.in_force import Thresholds
from authd.settings import load_settings
from authd.store import users
from models.methods.population import Population
from tests.service.test_thresholds import restart, settled
from tests.sites import decision, upload, verify_file

# A user's own strict one, the EEG's share beside the pictures, the site's, and its share in a small deck.
TARGETS = (0.002, 0.01 - 1 / 4368, 0.01, 0.037, 0.56)
BRIEF = {"enroll_seconds": 20}


def in_force(site, headset="mindwave"):
    """The threshold for each target. A kiosk that has only just started has the same."""
    settled(site, headset)
    just_started = Thresholds(site.service.method, site.service.policy)
    with site.store() as store, store.read() as transaction:
        found = [
            [each.for_target(transaction, headset, target).value for target in TARGETS]
            for each in (site.service.thresholds, just_started)
        ]
    assert found[0] == found[1]
    return found[0]


def none_looser(now, before):
    return all(each >= earlier for each, earlier in zip(now, before, strict=True))


def enrol_files(client, files):
    for name, file in files.items():
        response = upload(client, "/enroll", [file], user_id=name, pin="2468")
        assert response.status_code == 201, response.text


def simulated(site, prefix, people):
    return {f"{prefix}-{index}": site.simulated(f"sim-{each}", 30) for index, each in enumerate(people)}


def real(folder, people=slice(None)):
    return {each.name: min(each.glob("*.edf")) for each in sorted(folder.glob("*/"))[people]}


def enroller(site):
    return site.client(site.token("enroll"))


@pytest.fixture
def raised(new_site):
    """A site whose six people are alike enough to have raised the threshold, and its thresholds."""
    site = new_site(allow_uploads=True, **BRIEF).start_in_thread()
    shipped = in_force(site)
    enrol_files(site.admin, simulated(site, "first", [1, 1, 1, 1, 1, 2]))
    before = in_force(site)
    assert before[2] > shipped[2] + 1
    return site, before


def test_people_from_other_rooms_lower_nothing_until_an_administrator_accepts_them(corpus, new_site):
    site = new_site(**BRIEF).start_in_thread()
    shipped = settled(site)["threshold"]
    enrol_files(site.admin, real(corpus / "muse-cueing", slice(12)))
    before = in_force(site, "muse")
    assert before[2] < shipped - 0.2

    client = enroller(site)
    for name, file in (real(corpus / "muse-solo") | real(corpus / "muse-strangers")).items():
        upload(client, "/enroll", [file], user_id=name)  # a few are refused for their signal
    assert settled(site)["site_people"] > 30
    assert none_looser(in_force(site, "muse"), before)
    held = settled(site)
    assert held["threshold"] == pytest.approx(before[2], abs=0.1)
    assert held["after_reset"] < before[2] - 0.2

    assert site.run("calibrate", "--reset").returncode == 0
    assert settled(site)["threshold"] == pytest.approx(held["after_reset"])


def test_the_policy_shows_no_fall_when_an_enroll_token_dilutes_people_who_are_alike(new_site):
    site = new_site(**BRIEF).start_in_thread()
    enrol_files(site.admin, simulated(site, "first", [1, 1, 1, 1, 1, 2]))
    before = settled(site, "mindwave")["threshold"]
    enrol_files(enroller(site), simulated(site, "later", range(3, 15)))
    assert settled(site, "mindwave")["threshold"] >= before


def test_an_administrators_newcomers_leave_the_first_people_their_rate(raised):
    site, _ = raised
    enrol_files(site.admin, simulated(site, "later", range(3, 15)))
    view = settled(site, "mindwave")
    assert view["threshold"] > view["after_reset"] + 3


def test_an_administrators_own_enrolments_bring_the_threshold_down(new_site):
    site = new_site(**BRIEF).start_in_thread()
    shipped = in_force(site)
    enrol_files(site.admin, simulated(site, "first", range(1, 11)))
    assert in_force(site)[2] < shipped[2] - 0.3


def test_another_kiosk_with_another_target_is_held_too(raised, new_site):
    site, before = raised
    enrol_files(enroller(site), simulated(site, "new", range(3, 13)))
    store = {"url": f"sqlite:///{site.database}", "key_file": site.key_file}
    other = new_site(store=store, target_far=TARGETS[3], **BRIEF).start_in_thread()
    assert settled(other, "mindwave")["threshold"] >= before[3]
    assert none_looser(in_force(site), before)


def test_the_hold_outlasts_a_restart_a_restore_and_a_new_key(raised):
    site, before = raised
    assert site.run("backup", site.folder / "before.db").returncode == 0
    enrol_files(enroller(site), simulated(site, "new", range(3, 13)))
    assert none_looser(in_force(site), before)
    assert site.run("backup", site.folder / "after.db").returncode == 0
    restart(site)
    assert none_looser(in_force(site), before)
    assert site.run("restore", site.folder / "before.db").returncode == 0
    assert in_force(site) == before
    assert site.run("restore", site.folder / "after.db").returncode == 0
    assert site.run("key", "rotate").returncode == 0
    assert none_looser(in_force(site), before)


def test_a_users_own_target_is_held_too(raised):
    site, _ = raised
    site.admin.patch("/users/first-0", json={"target_far": 0.1})
    before = verify_file(site, "sim-1", "first-0", client=site.admin).json()["threshold"]
    enrol_files(enroller(site), simulated(site, "new", range(3, 13)))
    settled(site)
    assert verify_file(site, "sim-1", "first-0", client=site.admin).json()["threshold"] >= before


def test_newcomers_cannot_push_the_first_people_out_of_the_sample(raised, monkeypatch):
    site, before = raised
    monkeypatch.setattr("authd.service.thresholds.automatic._MOST_PEOPLE", 6)
    enrol_files(enroller(site), simulated(site, "new", range(3, 15)))
    assert none_looser(in_force(site), before)
    site.admin.delete("/users/new-0")
    assert none_looser(in_force(site), before)


def test_newcomers_do_not_dilute_a_rise_that_came_after_the_first_people(new_site, monkeypatch):
    """The spread sample is the latest six people here, as an unlucky draw could make it."""
    monkeypatch.setattr("authd.service.thresholds.automatic._MOST_PEOPLE", 6)
    monkeypatch.setattr(Roster, "spread", lambda roster, most: roster.accepted_then_earliest(99)[-most:])
    site = new_site(**BRIEF).start_in_thread()
    shipped = in_force(site)
    enrol_files(site.admin, simulated(site, "first", range(2, 8)))
    enrol_files(site.admin, simulated(site, "alike", [1] * 6))
    before = in_force(site)
    assert before[2] > shipped[2] + 2
    enrol_files(enroller(site), simulated(site, "new", range(8, 14)))
    assert none_looser(in_force(site), before)
    restart(site)
    assert none_looser(in_force(site), before)


def test_a_refresh_unseals_only_the_people_whom_it_tries(raised, monkeypatch):
    site, _ = raised
    site.stop()
    unsealed, unseal = set(), users.unseal

    def noting(transaction, row):
        unsealed.add(row["id"])
        return unseal(transaction, row)

    monkeypatch.setattr("authd.service.thresholds.automatic._MOST_PEOPLE", 2)
    monkeypatch.setattr(users, "unseal", noting)
    with site.store() as store:
        AutomaticThresholds(store, Thresholds(Population(), load_settings(site.config).policy)).refresh()
    assert 2 <= len(unsealed) <= 4


def test_deleting_a_newcomers_copies_undoes_their_rise_and_no_more(raised):
    site, before = raised
    enrol_files(enroller(site), simulated(site, "new", range(3, 11)))
    held = in_force(site)
    copies = simulated(site, "copy", [3] * 8)
    enrol_files(enroller(site), copies)
    assert none_looser(in_force(site), held)
    for name in copies:
        site.admin.delete(f"/users/{name}")
    assert in_force(site) == held
    assert none_looser(held, before)


def test_an_administrators_later_enrolment_does_not_let_the_newcomers_count(raised):
    site, before = raised
    enrol_files(enroller(site), simulated(site, "new", range(3, 13)))
    enrol_files(site.admin, simulated(site, "late", [13]))
    site.admin.delete("/users/new-0")
    assert none_looser(in_force(site), before)


def test_newcomers_who_came_first_do_not_hide_how_alike_later_people_are(new_site):
    site = new_site(**BRIEF).start_in_thread()
    shipped = in_force(site)
    enrol_files(enroller(site), simulated(site, "new", range(3, 13)))
    assert none_looser(in_force(site), shipped)
    enrol_files(site.admin, simulated(site, "alike", [1] * 5))
    assert in_force(site)[3] > shipped[3] + 2


def test_learned_visits_move_nothing_even_where_they_displace_an_enrolment(new_site):
    site = new_site(allow_uploads=True, max_visits=2, **BRIEF).start_in_thread()
    for name, file in simulated(site, "first", [1] * 5).items():
        site.enrol(name, file, pin="2468")
        site.enrol(name, site.simulated("sim-1", 30), mode="add")
    before = in_force(site)
    for number in range(5):
        assert decision(verify_file(site, f"sim-{number + 2}", f"first-{number}", pin="2468")) == "accept"
    assert "pin" in [visit["origin"] for visit in site.admin.get("/users/first-0/visits").json()]
    assert in_force(site) == before


def test_what_lifted_a_calibrated_threshold_is_not_diluted(new_site):
    site = new_site(target_far=0.1, **BRIEF).start_in_thread()
    enrol_files(site.admin, simulated(site, "first", range(1, 5)))
    [calibrated] = json.loads(site.run("calibrate", "--json").stdout)
    enrol_files(site.admin, simulated(site, "alike", [1] * 4))
    lifted = settled(site, "mindwave")["threshold"]
    assert lifted > calibrated["threshold"] + 1
    enrol_files(enroller(site), simulated(site, "new", range(5, 17)))
    assert settled(site, "mindwave")["threshold"] >= lifted


def test_a_method_without_a_prior_is_held_too(new_site):
    site = new_site(method="band-ratio", **BRIEF).start_in_thread()
    enrol_files(site.admin, simulated(site, "first", [1, 1, 2]))
    before = in_force(site)
    enrol_files(enroller(site), simulated(site, "new", range(3, 9)))
    assert none_looser(in_force(site), before)


@pytest.mark.parametrize("rule", ["calibrated", "published"])
def test_newcomers_whom_templates_learn_from_raise_an_alarm(rule, new_site):
    site = new_site(method="band-svm", rule=rule, **BRIEF).start_in_thread()
    enrol_files(site.admin, simulated(site, "first", range(1, 5)))
    assert site.admin.get("/policy").json()["alarms"] == []
    enrol_files(enroller(site), simulated(site, "new", [5]))
    [alarm] = site.admin.get("/policy").json()["alarms"]
    assert "'new-0'" in alarm
    assert "first" not in alarm
    assert site.run("calibrate", "--reset").returncode == 0
    assert site.admin.get("/policy").json()["alarms"] == []


def test_newcomers_do_not_replace_the_people_whom_templates_learn_from(new_site, monkeypatch):
    monkeypatch.setattr("authd.service.people.BACKGROUND_PEOPLE", 3)
    site = new_site(method="band-svm", threshold=0, allow_uploads=True, replay_check=False, **BRIEF)
    site.start_in_thread()
    enrol_files(site.admin, simulated(site, "first", range(1, 4)))
    probe = [site.simulated("sim-9", 30)]

    def score():
        return upload(site.admin, "/verify", probe, user_id="first-0").json()["score"]

    before = score()
    enrol_files(enroller(site), simulated(site, "new", range(4, 10)))
    assert score() == before
    assert site.admin.get("/policy").json()["alarms"] == []
