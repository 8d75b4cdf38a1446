"""Each method as `policy.method`, and thresholds from the site's own people."""

import json

import pytest

from models.methods import METHODS, create_method
from tests.sites import decision, eventually, problem, upload, verify_file

QUICK = {"allow_uploads": True, "enroll_seconds": 30, "verify_seconds": 5, "max_verify_seconds": 5}


def enrol_people(site, numbers, headset="mindwave"):
    for number in numbers:
        site.enrol(f"sim-{number}", site.simulated(f"sim-{number}", 60, headset))


def threshold(site):
    return site.admin.get("/policy").json()["thresholds"][0]


@pytest.mark.parametrize("method", METHODS)
def test_every_method_decides_with_a_calibrated_threshold(method, new_site):
    site = new_site(method=method, target_far=0.1, **QUICK).start_in_thread()
    enrol_people(site, range(1, 7), "muse")
    own, other = (
        upload(site.admin, "/verify", [site.simulated(person, 5, "muse")], user_id="sim-1")
        for person in ("sim-1", "sim-2")
    )
    for response in (own, other):
        verdict = response.json()
        assert (decision(response) == "accept") == (verdict["score"] >= verdict["threshold"])
    assert own.json()["score"] != other.json()["score"]


def test_a_published_rule_decides_without_a_threshold(new_site):
    assert create_method("band-svm").has_published_rule
    site = new_site(method="band-svm", rule="published", **QUICK).start_in_thread()
    enrol_people(site, [1])
    response = verify_file(site, "sim-1")
    assert problem(response) == (409, "too_few_people")
    assert "Enrol more" in response.json()["detail"]
    enrol_people(site, [2, 3, 4])
    own = verify_file(site, "sim-1", client=site.admin).json()
    assert (own["decision"], own["threshold"]) == ("accept", None)
    assert decision(verify_file(site, "sim-2")) == "reject"


def test_changing_method_rescoring_old_visits_or_saying_why_not(site):
    for method, status in (("band-ratio", 200), ("dtw", 409)):
        site.stop()
        site.configure(method=method, threshold=-1e9)
        site.start_in_thread()
        response = verify_file(site, "sim-1", client=site.admin)
        assert response.status_code == status
    assert "no dtw template" in response.json()["detail"]
    assert decision(verify_file(site, "sim-1")) == "reject"


def enrol_real(site, folder, count):
    for person in sorted(path for path in folder.iterdir() if path.is_dir())[:count]:
        upload(site.admin, "/enroll", [person / "01.edf"], user_id=person.name)


def test_look_alikes_tighten_the_threshold_and_leaving_does_not_loosen_it(new_site):
    site = new_site(allow_uploads=True).start_in_thread()
    shipped = threshold(site)
    assert shipped["source"] == "shipped"
    assert shipped["far"] == pytest.approx(0.01, rel=0.2)
    for number in range(12):
        site.enrol(f"twin-{number}", site.simulated(f"sim-{number % 2}", 60))
    tight = eventually(lambda: (now := threshold(site))["site_people"] == 12 and now)
    assert tight["threshold"] > shipped["threshold"]
    for number in range(12):
        site.admin.delete(f"/users/twin-{number}")
    site.stop()
    site.start_in_thread()
    assert threshold(site)["threshold"] >= tight["threshold"]
    assert site.run("calibrate", "--reset").returncode == 0
    assert threshold(site)["threshold"] == shipped["threshold"]


def test_calibrate_uses_the_sites_people_and_refuses_what_they_cannot_support(corpus, new_site):
    site = new_site(target_far=0.05).start_in_thread()
    assert "Nobody is enrolled" in site.run("calibrate").stderr
    enrol_real(site, corpus / "muse-cueing", 16)
    refused = site.run("calibrate", "--target-far", "0.00001")
    assert refused.returncode == 2
    assert "support" in refused.stderr
    [result] = json.loads(site.run("calibrate", "--json").stdout)
    muse = site.admin.get("/policy").json()["thresholds"][1]
    assert muse["source"] == "calibrated"
    assert muse["threshold"] == pytest.approx(result["threshold"])
