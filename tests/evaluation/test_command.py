import csv
import json
import shutil
import sys
from base64 import b64decode

import pytest

from authd.cli.evaluate_report import column_groups
from authd.evaluation.dataset import load_dataset
from authd.evaluation.fitting import fit_for_headset, write_fits
from authd.evaluation.manifest import read_manifest
from authd.evaluation.presentation.tables import Table
from models.methods import METHODS
from tests.browsers import chromium
from tests.evaluation.simulated import save, site, take, with_takes

MARKUP = "<img src=x onerror=alert(1)> (b) [red]$\\frac$ 名"
FORMULA = "=1+1"
pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")


@pytest.fixture(scope="module")
def manifest(tmp_path_factory):
    people = site(["ann", "bob", MARKUP, FORMULA])
    restless = [take("bob", "enroll"), take("bob", "probe", day=2, task="<b>song</b>", flat=(20, 30))]
    return save(with_takes(people, bob=restless), tmp_path_factory.mktemp("sets") / "a<i>b")


def test_the_scores_file_has_a_row_per_trial_and_agrees_with_the_report(run, manifest):
    rates = json.loads(run(manifest, "--scores", "s.csv", "--json"))["methods"]["population"]["rates"]
    with open("s.csv", newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert list(rows[0]) == ["claimed", "person", "path", "start_s", "score", "decision"]
    assert len({(row["claimed"], row["path"], row["start_s"]) for row in rows}) == len(rows) == 4 * 12
    assert {row["claimed"] for row in rows} == {"ann", "bob", MARKUP, "'" + FORMULA}
    assert all((manifest.parent / row["path"]).is_file() for row in rows)
    refused = {(row["person"], row["start_s"], row["score"]) for row in rows if row["decision"] == "refused"}
    assert refused == {("bob", "20", "")}
    scored = [row for row in rows if row["score"]]
    genuine = [row["decision"] for row in scored if row["claimed"] == row["person"]]
    impostor = [row["decision"] for row in scored if row["claimed"] != row["person"]]
    assert (len(genuine), len(impostor)) == (rates["genuine_trials"], rates["impostor_trials"]) == (11, 33)
    assert genuine.count("reject") / 11 == rates["at_threshold"]["frr"]["value"]
    assert impostor.count("accept") / 33 == rates["at_threshold"]["far"]["value"]


def test_a_threshold_in_the_settings_decides(run, manifest, tmp_path):
    (tmp_path / "c.toml").write_text('[policy]\nmethod = "band-ratio"\nthreshold = -3.0\n')
    output = run(manifest, "--config", "c.toml", "--scores", "s.csv")
    assert "At a threshold of -3." in output
    assert "The settings fix the threshold at -3." in output
    with open("s.csv", newline="", encoding="utf-8") as file:
        outcomes = {
            (float(row["score"]) >= -3, row["decision"]) for row in csv.DictReader(file) if row["score"]
        }
    assert outcomes == {(True, "accept"), (False, "reject")}


def test_the_terminal_says_when_trials_are_too_few_and_keeps_names_as_text(run, manifest):
    output = run(manifest, "--study", "people")
    assert output.startswith("What a kiosk would get. This is the EEG alone, with no pictures or PIN")
    assert output.index("Impostors get in on") < output.index("Warning:") < output.index("EER")
    assert "too few" in output
    assert "Warning: Too few genuine trials" in output
    assert MARKUP in output


def test_a_wide_table_is_printed_in_parts_that_keep_their_labels():
    table = Table("", [{"Method": "dtw", "Days": "0", "FAR": "1" * 10, "FRR": "2" * 10, "HTER": "3" * 10}])
    assert list(column_groups(table, 48)) == [table.headings]
    assert list(column_groups(table, 47)) == [["Method", "Days", "FAR", "FRR"], ["Method", "Days", "HTER"]]


def test_every_method_runs_or_is_left_out_with_the_reason(run, manifest):
    report = json.loads(run(manifest, "--method", "all", "--rule", "published", "--json"))
    left_out = {"population", "band-ratio", "dtw", "coherence-vote"}
    assert set(report["methods"]) == set(METHODS) - left_out
    assert {warning.split()[0] for warning in report["warnings"] if "left out" in warning} == left_out
    assert all(result["rates"]["at_threshold"]["hter"] for result in report["methods"].values())


def test_lengths_electrodes_and_people_are_options(run, tmp_path):
    manifest = save(site(3, headset="muse"), tmp_path / "set")
    options = ("--electrodes", "af8,AF7", "--people", "site0,site2", "--probe-seconds", 5)
    report = json.loads(run(manifest, "--method", "coherence-vote", "--json", *options))
    assert (report["electrodes"], report["people"]) == (["AF7", "AF8"], 2)
    assert report["methods"]["coherence-vote"]["rates"]["probes"] == 12


def test_people_whom_the_shipped_prior_has_seen_are_pointed_out(run, corpus, manifest):
    assert "has seen these people" in run(corpus / "mindwave-thesis/manifest.csv")
    assert "has seen these people" not in run(manifest)


def test_a_prior_knows_its_people_by_their_recordings_and_not_by_a_name(run, corpus, manifest, tmp_path):
    shutil.copytree(manifest.parent, "mindwave-thesis")
    assert "has seen these people" not in run("mindwave-thesis")
    shutil.copytree(corpus / "muse-games", "renamed")
    assert "4 of the 4 people" in run("renamed", "--electrodes", "TP9,AF7,TP10")


def test_a_sites_own_prior_is_used_and_knows_whom_it_has_seen(run, corpus, tmp_path):
    thesis, others = (corpus / name / "manifest.csv" for name in ("mindwave-thesis", "forehead-days"))
    write_fits(tmp_path / "ours", [fit_for_headset("mindwave", [load_dataset(read_manifest(others))])], None)
    (tmp_path / "c.toml").write_text('[policy]\npriors = "ours"\n')
    shipped, named, configured = (
        json.loads(run(thesis, "--people", "t1,t2,t3", "--json", *options))
        for options in ((), ("--priors", "ours"), ("--config", "c.toml"))
    )
    assert named["methods"] == configured["methods"] != shipped["methods"]
    assert named["prior_fitted_on"] == ["forehead-days"]
    assert "seen these people" not in str(named["warnings"])
    assert "has seen these people" in run(others, "--people", "f00,f02", "--priors", "ours")
    assert "leave out either" in run(thesis, "--priors", "ours", "--refit", others, status=2)
    assert "folder of priors" in run(thesis, "--priors", "missing", status=2)


def test_refit_takes_a_list_that_may_hold_the_tested_set(run, corpus):
    manifests = [
        corpus / name / "manifest.csv" for name in ("forehead-days", "mindwave-thesis", "mindwave-workload")
    ]
    report = json.loads(run(manifests[1], "--refit", *manifests, "--json"))
    assert report["refitted_on"] == ["forehead-days", "mindwave-workload"]
    assert report["methods"]["population"]["tested_in_halves"]
    assert not any(
        "seen these people" in warning or "leaves out" in warning for warning in report["warnings"]
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--method", "svm"), "no method 'svm'. Choose all, or from population, band-ratio"),
        (("--method", "coherence-vote"), "Use psd-vote, or a Muse"),
        (("--method", "band-svm", "--people", "ann,bob"), "needs 4 enrolled people"),
        (("--method", "dtw,band-ratio", "--scores", "s.csv"), "Give one --method with --scores"),
        (("--people", "eve"), "has no person 'eve'"),
        (("--electrodes", "Cz"), "no electrode Cz. Choose among Fp1"),
        (("--probe-seconds", "nan"), "--probe-seconds cannot be nan"),
        (("--probe-seconds", "60"), "no probe row of 60 s or more"),
        (("--target-far", "2"), "--target-far cannot be 2"),
        (("--scores", "absent/s.csv"), "Cannot write absent/s.csv"),
        (("--refit", "absent.csv"), "Cannot read the manifest absent.csv"),
        (("--refit", "--json"), "--refit needs one or more manifests"),
        (("second.csv",), "Give one manifest to test"),
    ],
)
def test_a_bad_request_gets_one_line(run, manifest, options, message):
    assert message in run(manifest, *options, status=2)


def test_an_output_never_overwrites_an_input(run, manifest):
    for target in (manifest, next(manifest.parent.glob("*.edf"))):
        before = target.read_bytes()
        assert "would overwrite" in run(manifest.parent, "--scores", target, status=2)
        assert target.read_bytes() == before


def test_a_bad_recording_or_a_second_headset_is_named(run, tmp_path):
    odd = take("band", "probe", headset="muse")
    manifest = save(with_takes(site(1), band=[odd]), tmp_path / "set")
    assert f"{odd.entry.path} is from a muse" in run(manifest, status=2)
    (manifest.parent / odd.entry.path).write_text("Not EEG")
    assert odd.entry.path in run(manifest, status=2)


def test_without_matplotlib_only_the_html_report_is_refused(run, manifest, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert "eeg-authd[plots]" in run(manifest, "--html", "r.html", status=2)
    assert "EER" in run(manifest, "--method", "band-ratio")


def who_gets_in(measured, unit):
    own, others = measured["genuine_trials"], measured["impostor_trials"]
    far, frr = (measured["at_threshold"][rate]["value"] for rate in ("far", "frr"))
    return [
        f"Rightful users get in on {own - round(frr * own)} of {own} {unit}",
        f"Impostors get in on {round(far * others)} of {others} {unit}",
    ]


def test_the_html_report_opens_with_the_kiosk_stands_alone_and_keeps_names_as_text(run, manifest, tmp_path):
    report = json.loads(run(manifest, "--method", "population,psd-vote", "--html", "r.html", "--json"))
    population, vote = report["methods"].values()
    with chromium() as browser:
        page, requested = browser.new_page(), []
        page.on("request", lambda request: requested.append(request.url))
        page.goto((tmp_path / "r.html").as_uri())
        assert page.text_content("h1") == "Accuracy on a<i>b"
        assert {MARKUP, "<b>song</b>"} <= set(page.locator("td").all_text_contents())
        # A DET plot, and for each method its scores and its confusion matrix.
        assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 5
        assert page.text_content("h2") == "What a kiosk would get"
        assert "EEG alone, with no pictures or PIN" in page.text_content("h2 + p")
        assert page.locator(".figure").last.evaluate("p => p.getBoundingClientRect().bottom < innerHeight")
        assert [text.partition(",")[0] for text in page.locator(".figure").all_text_contents()] == [
            *who_gets_in(population["sequential"], "attempts"),
            *who_gets_in(vote["rates"], "probes"),
        ]
        sources = page.evaluate("[...document.images].map(image => image.src)")
    *scores, curves = (b64decode(source.partition(",")[2]).decode() for source in sources[:3])
    for svg, result in zip(scores, (population, vote), strict=True):
        assert f"threshold {result['threshold_range'][0]:.3g}" in svg
    assert "threshold, whole attempts" in curves
    assert "threshold, one probe" in curves
    assert [url for url in requested if not url.startswith("data:")] == [(tmp_path / "r.html").as_uri()]
