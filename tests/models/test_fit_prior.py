import json
import sys

import numpy as np
import pytest

from authd.cli import main
from authd.evaluation.dataset import load_dataset
from authd.evaluation.manifest import read_manifest
from models.calibration import automatic_threshold, shipped_threshold, site_evidence
from models.errors import PriorError, TooFewPeopleError
from models.methods.population import Population
from models.population.fit import fit_prior
from models.population.prior import SHIPPED, Prior, priors_in
from models.sequential import schedule_for
from models.windows import chain
from tests.models.signals import analysed, worn
from tests.sites import run_command

pytestmark = pytest.mark.usefixtures("remembered_analyses")

SCHEDULE = schedule_for(10, 30)
ROLES = ("enroll", "probe")


@pytest.mark.timeout(900)
def test_the_command_rebuilds_the_shipped_priors(corpus, tmp_path, monkeypatch, capsys):
    """It runs in this process, so that later tests find the corpus analysed."""
    manifests = sorted(corpus.glob("*/manifest.csv"), reverse=True)
    arguments = [*manifests, manifests[0], "--output", tmp_path / "new", "--json"]
    monkeypatch.setattr(sys, "argv", ["eeg-authd", "fit-prior", *map(str, arguments)])
    with pytest.raises(SystemExit):
        main()
    written = json.loads(capsys.readouterr().out)["priors"]
    assert [prior["headset"] for prior in written] == ["mindwave", "muse"]
    for prior in written:
        headset = prior["headset"]
        rebuilt = Population({headset: Prior.load(tmp_path / "new" / f"{headset}.npz")})
        visit, probe = analysed(worn(headset, 30)), analysed(worn(headset, seed=1))
        new, shipped = (
            (method.score(method.enrol([visit]), probe), shipped_threshold(method, headset, SCHEDULE, 0.01))
            for method in (rebuilt, Population())
        )
        assert new == pytest.approx(shipped, abs=0.01)
        assert [rate["target_far"] for rate in prior["rates"]] == [0.1, 0.01, 0.001]
        assert np.array_equal(rebuilt.prior(headset).checksums, Population().prior(headset).checksums)
        assert tuple(prior["sources"]) == Population().prior(headset).sources


def rewritten(**changes):
    def write(path):
        arrays = dict(np.load(SHIPPED / "mindwave.npz")) | changes
        np.savez(path, **{name: array for name, array in arrays.items() if array is not None})

    return write


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda path: None, "holds no mindwave.npz or muse.npz"),
        (lambda path: path.touch(), "is damaged"),
        (lambda path: path.mkdir(), "Cannot read"),
        (lambda path: path.write_bytes((SHIPPED / "mindwave.npz").read_bytes()[:9000]), "is damaged"),
        (lambda path: path.write_bytes((SHIPPED / "muse.npz").read_bytes()), "another headset"),
        (rewritten(format=None), "this release's format"),
        (rewritten(axes=None), "is damaged"),
        (rewritten(lowest_far=np.nan), "is damaged"),
        (rewritten(impostor=np.zeros(3)), "is damaged"),
        (rewritten(sources=np.array([{}], object)), "is damaged"),
    ],
)
def test_a_bad_folder_of_priors_is_refused_with_its_cause(tmp_path, write, message):
    write(tmp_path / "mindwave.npz")
    with pytest.raises(PriorError, match=message):
        priors_in(tmp_path)


def test_too_few_people_is_one_line_and_writes_nothing(corpus, tmp_path):
    result = run_command("fit-prior", corpus / "muse-games/manifest.csv", "--output", tmp_path / "new")
    assert result.returncode == 2
    assert "needs 8 people" in result.stderr
    assert len(result.stderr.splitlines()) == 1
    assert not (tmp_path / "new").exists()


def test_people_without_signal_and_other_headsets_are_left_out():
    people = [[(0, analysed(worn("mindwave", 20, person)))] for person in range(8)]
    unfit = [[(0, analysed(worn("mindwave", 20) * 0))], [(0, analysed(worn("muse", 20)))], []]
    prior = fit_prior("mindwave", {"fit": people, "unfit": unfit})
    assert prior.sources == ("fit",)
    assert prior.lowest_far > 0.1
    with pytest.raises(TooFewPeopleError, match="there are 7"):
        fit_prior("mindwave", {"fit": people[1:], "unfit": unfit})


def test_a_new_sites_own_people_make_a_foreign_prior_hold(corpus):
    """The prior has never seen this room or model of Muse, and neither it nor the site the people tested."""
    fitting, tested = (
        load_dataset(read_manifest(corpus / name)) for name in ("muse-cueing", "muse-sequence")
    )
    method = Population({"muse": fit_prior("muse", {fitting.name: fitting.for_fitting()})})
    people = []
    for takes in tested.people.values():
        enrolment, later = (
            chain([take.spectra for take in takes if take.entry.role == role]) for role in ROLES
        )
        if enrolment.has(15) and later.has(30):
            people.append(([enrolment.first(60)], later))
    site = site_evidence(method, [visits for visits, _ in people[:20]], SCHEDULE)
    templates = [method.enrol(visits) for visits, _ in people[20:]]
    best = np.array(
        [
            np.max([method.score_all(templates, later.first(t)) for t in SCHEDULE.looks], axis=0)
            for _, later in people[20:]
        ]
    )
    accepted = best >= automatic_threshold(method, "muse", SCHEDULE, 0.01, site)
    own = np.eye(len(best), dtype=bool)
    assert len(best) > 40
    assert accepted[~own].mean() <= 0.02
    assert accepted[own].mean() >= 0.7
