"""Each method as `policy.method`."""

import pytest

from models.methods import METHODS, create_method
from models.methods.learners import Network
from tests.sites import decision, problem, upload, verify_file

QUICK = {"allow_uploads": True, "enroll_seconds": 30, "verify_seconds": 5, "max_verify_seconds": 5}


def enrol_people(site, numbers, headset="mindwave"):
    for number in numbers:
        site.enrol(f"sim-{number}", site.simulated(f"sim-{number}", 60, headset))


@pytest.fixture
def brief_training(monkeypatch):
    """Stops the deep network early. How well it learns is tested in tests/methods, and not here."""
    monkeypatch.setattr(
        "models.methods.sjamsudin.Network", lambda *data, **design: Network(*data, **design | {"max_iter": 5})
    )


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.usefixtures("brief_training")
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


@pytest.mark.parametrize("methods", [("two-stage", "two-stage-pca"), ("two-stage-pca", "two-stage")])
def test_a_visit_serves_two_stage_with_and_without_pca(methods, new_site):
    site = new_site(method=methods[0], threshold=-1e9, **QUICK).start_in_thread()
    enrol_people(site, [1])
    site.stop()
    site.configure(method=methods[1])
    site.start_in_thread()
    assert decision(verify_file(site, "sim-1")) == "accept"
