"""What `evaluate` says of a BIDS data set, and the summary that it writes."""

import csv
import json
import re
import shutil
from base64 import b64decode
from dataclasses import replace
from statistics import median

import pytest

from authd.bids.reading import read_data_set
from authd.bids.tables import read_table, write_table
from authd.evaluation.presentation.summary import summary_of
from authd.evaluation.presentation.summary_text import as_markdown
from authd.evaluation.protocol import Protocol
from authd.evaluation.results import Report
from benchmarks.simulated_study import QUICK, write_study
from tests.answers.cued_runs import add_cued_run, answering, cues_at
from tests.bids.folders import start
from tests.browsers import chromium
from tests.evaluation.simulated import save, site, take, with_takes

MARKUP = "<img src=x onerror=alert(1)>$x^$"


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    """Three people wear a MindWave on two days, and one forgets a picture. A fourth wears a Muse once."""
    folder = tmp_path_factory.mktemp("studies") / "Zurich-clinic"
    design, tasks = replace(QUICK, rest_seconds=32), ("watch", "challenge")
    codes = write_study(folder, design=design, tasks=tasks, forgetful=1)
    slower = replace(design, paces=(1.2,))
    return folder, codes + write_study(
        folder, headset="muse", people=1, days=(0,), design=slower, tasks=tasks
    )


@pytest.fixture
def study(recorded, tmp_path):
    return shutil.copytree(recorded[0], tmp_path / recorded[0].name)


@pytest.fixture
def codes(recorded):
    return recorded[1]


@pytest.fixture
def cued(corpus):
    return corpus.parent / "cued"


def only(folder, pattern):
    [file] = folder.glob(pattern)
    return file


def change_json(file, **values):
    file.write_text(json.dumps(json.loads(file.read_text()) | values))


def change_rows(file, change):
    rows = read_table(file)
    change(rows)
    write_table(file, list(dict.fromkeys(name for row in rows for name in row)), rows)


def keep_runs(study, pattern):
    """Leave the study as if every sitting had been broken off after the runs that match."""
    for file in study.glob("sub-*/ses-*/eeg/*"):
        if not re.search(pattern, file.name):
            file.unlink()
    for table in study.glob("sub-*/ses-*/*_scans.tsv"):
        rows = read_table(table)
        write_table(table, list(rows[0]), [row for row in rows if re.search(pattern, row["filename"])])
    for table in study.glob("sub-*/*_sessions.tsv"):
        change_rows(table, lambda rows: [row.update(finished="no") for row in rows])


def test_the_figures_are_those_of_the_recorded_challenges_and_recalls(run, study, codes):
    change_json(only(study, f"sub-{codes[1]}/ses-01/eeg/*challenge_run-2_eeg.json"), PoorSignalTries=2)
    report = json.loads(run(study, "--json"))
    runs = [each for each in read_data_set(study).runs if each.challenge]
    challenges, overall = report["challenges"], report["challenges"]["overall"]
    assert (overall["people"], overall["taken"], overall["poor_signal_tries"]) == (4, 14, 2)
    assert overall["passed"] == sum(each.challenge.guess == each.sitting.pictures for each in runs) > 7
    assert overall["pass_rate"]["interval"][0] < 0.5
    seconds = [each.challenge.listened_samples / each.rate.hz for each in runs]
    assert overall["median_seconds"]["value"] == pytest.approx(median(seconds))
    assert {pace: rates["taken"] for pace, rates in challenges["by_pace"].items()} == {"1": 12, "1.2": 2}
    assert (challenges["later_day"]["taken"], challenges["differing_from_live"]) == (3, 0)
    assert challenges["by_person"][codes[1]]["overall"]["poor_signal_tries"] == 2

    recall = report["memory"]["later_day"]
    assert (recall["all_rate"]["value"], recall["picture_rate"]["value"]) == (2 / 3, 14 / 15)
    assert report["memory"]["by_person"][codes[0]]["pictures_remembered"] == 4

    result = report["methods"]["population"]
    within, across = result["by_day"]["within"], result["by_day"]["across"]
    assert (within["genuine_trials"], across["genuine_trials"]) == (9, 18)
    assert all(day[rate]["interval"] for day in (within, across) for rate in ("far", "frr", "eer"))
    assert set(result["sequential"]["by_day"]["across"]["by_person"]) == set(codes[:3])
    assert next(iter(report.items()))[1].startswith("SIMULATED DATA")


def test_the_terminal_opens_with_the_kiosk_and_has_a_row_for_each_person(run, study, codes):
    output = run(study)
    assert output.startswith(
        "What a kiosk would get. 4 people took part in 7 sittings, with a MindWave or a Muse."
    )
    order = [
        *(
            "SIMULATED DATA",
            "of 14 challenges",
            "At 1 s a picture",
            "At 1.2 s",
            "On a later day and before any",
        ),
        *("all their pictures in 2 of 3 sittings", "14 of 15 single", "Within a day", "Across days"),
        *("Each person.", *sorted(codes), "Each person's EEG.", "Warning: Only the MindWave", "Verification"),
    ]
    places = [output.index(words) for words in order]
    assert places == sorted(places)
    assert re.search(rf"{codes[0]} +2 +\d of 4 \(\d+ s\) .* 0 of 1 +4 of 5", output)


def test_the_opening_and_the_summary_count_people_and_other_tables_say_so(run, study, codes, tmp_path):
    people = ("--people", ",".join(codes[:3]))
    output = run(study, *people, "--summary", "s.json")
    opening = output.partition("Each person.")[0]
    stated = re.findall(r"([\d.]+)% \(likely ([\d.]+)% to ([\d.]+)%\)", opening)
    rates = [[float(figure) / 100 for figure in rate] for rate in stated]

    def note_rate(part):
        if part.get("interval") and part["value"] <= 1:  # the others are times
            rates.append([part["value"], *part["interval"]])
        return part

    json.loads((tmp_path / "s.json").read_text(), object_hook=note_rate)
    assert len(rates) > len(stated) == 13
    for value, low, high in rates:
        # Three people's interval is at least this wide, whatever they did.
        assert high - low > 0.7
        assert low <= value <= high
    assert "By days since enrolment. Intervals are resampled, unlike the opening's." in output


def test_cancelled_tries_are_shown_beside_those_lost_to_poor_signal(run, study, codes, tmp_path):
    sidecar = only(study, f"sub-{codes[3]}/ses-01/eeg/*challenge_run-2_eeg.json")
    change_json(sidecar, PoorSignalTries=1, RepeatedTries=3)
    output = run(study, "--people", codes[3], "--summary", "s.md")
    words = "Not counted: 1 try lost to poor signal, and 3 cancelled or cut off. People may cancel"
    assert words in output
    assert words in (tmp_path / "s.md").read_text()
    assert re.search(rf"Lost to poor signal +Cancelled or cut off\s+{codes[3]} .* 1 +3\s", output)
    assert not re.search(r"\b1 people", output)


def test_a_failure_and_a_reading_that_differs_from_the_live_one_are_told(run, study, codes):
    def swap_two_labels(rows):
        target, other = (
            next(row for row in rows if row["trial_type"] == each) for each in ("target", "nontarget")
        )
        target["trial_type"], other["trial_type"] = "nontarget", "target"

    change_rows(only(study, f"sub-{codes[0]}/ses-02/eeg/*challenge_run-1_events.tsv"), swap_two_labels)
    change_json(only(study, f"sub-{codes[0]}/ses-01/eeg/*challenge_run-1_eeg.json"), Guess=["cat"])
    report = json.loads(run(study, "--people", codes[0], "--json"))
    assert report["challenges"]["later_day"]["pass_rate"] == {"value": 0, "interval": None}
    assert "1 of 4 challenges gave another guess than they gave live" in str(report["warnings"])


def test_a_second_sitting_on_one_day_is_not_called_a_later_day(run, study, codes):
    change_rows(only(study, f"sub-{codes[0]}/*_sessions.tsv"), lambda rows: rows[1].update(day="0"))
    output = run(study, "--people", codes[0])
    assert "In a further sitting on the same day, they passed" in output
    assert "On the same day, people remembered all their pictures in 0 of 1 sitting," in output
    assert "On a later day" not in output
    assert "Across days" not in output


def test_a_headset_is_chosen_for_every_part(run, study, codes):
    report = json.loads(run(study, "--headset", "muse", "--json"))
    assert list(report["challenges"]["by_person"]) == list(report["cues"]["by_person"]) == [codes[3]]
    assert (report["headset"], report["coverage"]["people"], report["memory"]) == ("muse", 1, None)


@pytest.mark.parametrize(
    ("kept", "cause"),
    [("ses-01_task-watch_run-1", "no probe row"), ("ses-01_task-challenge", "could be enrolled")],
)
def test_broken_off_sittings_give_what_there_is_and_say_why_no_more(run, study, codes, kept, cause):
    keep_runs(study, kept)
    output = run(study, "--html", "r.html", "--summary", "s.md", "--scores", "s.csv")
    assert re.search(f"Warning: The EEG's error rates were not measured.*{cause}", output)
    assert ("of 8 challenges" in output) == ("challenge" in kept) != ("No challenge was recorded" in output)
    assert all(code in output for code in codes)
    with open("s.csv") as file:
        assert len(list(csv.reader(file))) == 1


@pytest.mark.parametrize(("person", "task"), [(0, "challenge"), (0, "watch"), (3, "challenge"), (3, "watch")])
def test_a_broken_file_is_an_error_whichever_part_it_serves(run, study, codes, person, task):
    file = only(study, f"sub-{codes[person]}/ses-01/eeg/*{task}_run-2_eeg.edf")
    file.write_text("Not EEG")
    assert file.name in run(study, "--people", f"{codes[0]},{codes[3]}", "--study", "cues", status=2)


def test_replayed_and_simulated_signal_is_labelled(run, corpus, cued, tmp_path):
    replayed = shutil.copytree(cued / "openbci-random", tmp_path / "replayed")
    assert json.loads(run(replayed, "--json"))["notice"] is None
    change_json(only(replayed, "sub-*/ses-*/eeg/*run-1_eeg.json"), SignalSource="replay")
    assert run(replayed).splitlines()[1].startswith("REPLAYED DATA. Of 1 recording, 1 is replayed.")
    manifest = save(site(2), tmp_path / "set")
    assert run(manifest).splitlines()[1].startswith("SIMULATED DATA. Of 4 recordings, 4 are simulated.")
    assert "simulated" not in run(corpus / "mindwave-thesis", "--people", "t1,t2", "--json").lower()


@pytest.mark.parametrize(
    ("name", "labels", "has_eeg"),
    [
        ("mindwave-cued", ["hit_rate"], True),
        ("ganglion-digits", [], True),
        ("ganglion-letters", ["hit_rate", "false_rate"], False),
        ("cyton-countdown", ["hit_rate"], False),
        ("openbci-random", ["hit_rate"], False),
    ],
)
def test_the_cues_of_other_peoples_recordings_are_read(run, cued, name, labels, has_eeg):
    report = json.loads(run(cued / name, "--study", "cues", "--json"))
    assert [rate for rate in ("hit_rate", "false_rate") if report["cues"][rate]] == labels
    assert not labels or report["cues"]["hit_rate"]["value"] > 0.9
    assert bool(report["methods"]) == has_eeg != ("error rates were not measured" in str(report["warnings"]))
    assert ("answer model was fitted on" in str(report["warnings"])) == (
        report["cues"]["people_fitted_on"] > 0
    )


def test_cues_in_lost_signal_are_counted_apart_and_warned_of(run, tmp_path):
    cues = cues_at(range(1, 30, 3), [True, False] * 5)
    recording = answering(cues)
    recording.block.samples[6 * 512 : 15 * 512] = 0
    add_cued_run(start(tmp_path / "set"), "sub-a_task-blink", cues, recording)
    text = run(tmp_path / "set", "--study", "cues", "--summary", "s.json")
    assert "after 3 of 3 cues that asked for one" in text
    assert "3 of 10 cues could not be measured" in text
    summary = json.loads((tmp_path / "s.json").read_text())["cues"]
    assert (summary["targets"], summary["nontargets"], summary["unmeasured"]) == (3, 4, 3)
    assert "Not counted: 3 cues whose signal was lost." in as_markdown(
        json.loads((tmp_path / "s.json").read_text())
    )


def test_cues_are_pointed_to_or_given_without_the_option(run, cued):
    assert "add --study cues" in run(cued / "mindwave-cued")
    assert "of 15 cues that asked for one" in run(cued / "openbci-random")


def test_a_broken_file_is_not_passed_off_as_a_lack_of_electrodes(run, cued, tmp_path):
    folder = shutil.copytree(cued / "cyton-countdown", tmp_path / "set")
    only(folder, "sub-*/ses-*/eeg/*run-3_events.tsv").write_text("onset\tduration\n")
    (file := only(folder, "sub-*/ses-*/eeg/*run-3_eeg.edf")).write_text("Not EEG")
    assert file.name in run(folder, "--study", "cues", status=2)


def test_cues_cannot_be_studied_where_there_are_none(run, study, tmp_path):
    assert "needs a BIDS folder" in run(save(site(1), tmp_path / "set"), "--study", "cues", status=2)
    keep_runs(study, "task-watch")
    assert "have no cues" in run(study, "--study", "cues", status=2)


@pytest.mark.parametrize("option", ["--html", "--scores", "--summary"])
def test_no_output_is_written_into_the_data_set(run, study, codes, tmp_path, option):
    (study / "derivatives").mkdir()
    (study / "derivatives" / "link").symlink_to(study / "README")
    (tmp_path / "alias").symlink_to(study)
    kept_elsewhere = (study / f"sub-{codes[3]}").rename(tmp_path / "elsewhere")
    (study / f"sub-{codes[3]}").symlink_to(kept_elsewhere)
    names = ("report", "README", "derivatives/link", "derivatives/../report", f"sub-{codes[3]}/report")
    for file in (*(study / name for name in names), "alias/report"):
        assert "makes the BIDS validator fail" in run(study, option, file, status=2)
    recording = next(kept_elsewhere.glob("**/*.edf"))
    assert "would overwrite" in run(study, option, recording, status=2)


def test_an_output_may_go_under_derivatives_or_beside_a_manifest(run, study, codes, tmp_path):
    (study / "derivatives").mkdir()
    beside = study / ".." / f"{study.name}.csv"
    run(study, "--people", codes[3], "--summary", study / "derivatives" / "s.md", "--scores", beside)
    assert "| All | 1 | 2 of 2 |" in (study / "derivatives" / "s.md").read_text()
    assert beside.exists()
    run(save(site(2), tmp_path / "set"), "--summary", "set/s.md")
    assert (tmp_path / "set" / "s.md").exists()


def test_a_markdown_summary_is_a_page_in_percent_with_no_names(run, study, codes, tmp_path):
    run(study, "--summary", "s.md")
    text = (tmp_path / "s.md").read_text()
    assert len(text.split()) < 700
    assert "in 2 of 3 sittings, or 66.7% (9.4 to 99.2)." in text
    assert re.search(r"\| population \| Across days \| 6 own, 12 impostors' attempts \| [\d.]+% \(", text)
    assert "| On a Muse | 1 | 2 of 2 | 100.0% |" in text
    assert [word for word in (*codes, "Zurich", "sub-", "/") if word in text] == []


def test_a_markdown_summary_keeps_the_caveat_of_a_model_that_knows_the_people(run, cued, tmp_path):
    run(cued / "openbci-random", "--summary", "s.md")
    text = (tmp_path / "s.md").read_text()
    assert "The answer model was fitted on 1 of those tested" in text
    assert "They wore" not in text


def test_a_studys_summary_has_its_pooled_figures_and_none_of_its_names(run, study, codes, tmp_path):
    report = json.loads(run(study, "--summary", "s.json", "--json"))
    text = (tmp_path / "s.json").read_text()
    summary = json.loads(text)
    assert next(iter(summary.values())).startswith("SIMULATED DATA")
    assert summary["challenges"]["overall"] == report["challenges"]["overall"]
    assert summary["memory"]["later_day"] == report["memory"]["later_day"]
    across = summary["eeg"]["methods"]["population"]["probes"]["across_days"]
    assert across["eer"] == report["methods"]["population"]["by_day"]["across"]["eer"]
    assert [summary["coverage"][name] for name in ("people", "sittings", "longest_span_days")] == [4, 7, 7]
    assert summary["headsets"] == ["mindwave", "muse"]
    assert [word for word in (*codes, "Zurich", "sub-", "/", "by_person") if word in text] == []


@pytest.mark.parametrize("name", ["s.json", "s.md"])
def test_a_manifests_summary_has_nothing_that_its_writer_wrote(run, tmp_path, name):
    dead = take("Quentin", "enroll", day=46080, flat=(0, 30))
    later = take("Quentin", "probe", day=46083, task="ward-nine")
    people = with_takes(site(["Xaver", "Yolanda"]), Quentin=[dead, later])
    manifest = save(people, tmp_path / "Zurich-clinic")
    assert "Zurich" in run(manifest, "--summary", name, "--method", "population,band-svm")
    text = (tmp_path / name).read_text()
    assert "SIMULATED DATA" in text[:80]
    assert '"failed_to_enrol": 1,' in text or "2 of 3 people could enrol" in text
    assert '"longest_span_days": 3,' in text or "days from first to last" in text
    assert not re.search(r"(?i)quentin|xaver|yolanda|zurich|ward-nine|(?<![\d.])4608|\.edf|manifest|/", text)


def test_a_summary_does_not_name_a_sites_priors_or_repeat_a_warning():
    report = Report(
        "secret", "muse", ("TP9", "secret"), 3, Protocol(), None, ["secret"], "/secret", ["secret"]
    )
    summary = summary_of(report)
    assert (summary["eeg"]["prior"], summary["eeg"]["electrodes"]) == ("the site's own", ["TP9"])
    assert "secret" not in json.dumps(summary)


def test_the_page_has_the_label_the_plots_and_names_as_text(run, study, codes, tmp_path):
    for file in sorted(study.glob(f"sub-{codes[3]}/**/*"), reverse=True):
        if file.suffix == ".tsv":
            file.write_text(file.read_text().replace(codes[3], MARKUP))
        file.rename(file.with_name(file.name.replace(codes[3], MARKUP)))
    (study / f"sub-{codes[3]}").rename(study / f"sub-{MARKUP}")
    people = study / "participants.tsv"
    people.write_text(people.read_text().replace(codes[3], MARKUP))
    run(study, "--html", "r.html")
    with chromium() as browser:
        page = browser.new_page(viewport={"width": 1100, "height": 800})
        page.goto((tmp_path / "r.html").as_uri())
        assert page.text_content("h1 + .notice").startswith("SIMULATED DATA")
        assert page.locator(".outcome h3").all_text_contents()[:2] == ["Challenges", "Pictures remembered"]
        assert set(page.locator(".wide td:first-child").all_text_contents()) == {*codes[:3], MARKUP}
        widths = (
            "[...document.querySelectorAll('.wide .scroll')].map(box => box.scrollWidth - box.clientWidth)"
        )
        assert page.evaluate(widths) == [0, 0]
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        sources = dict(page.evaluate("[...document.images].map(image => [image.alt, image.src])"))
    plots = {alt: b64decode(source.partition(",")[2]).decode() for alt, source in sources.items()}
    assert "EEG across days: false rejects" in plots["Each rate, with a dot for each person"]
    assert ">1.2<" in plots["Pass rate and time at each pace"]
    assert "own pictures" in plots["The signal around the cues of blink, on a Muse"]
    assert all(code in plots["Each person's blink, on a MindWave"] for code in codes[:3])
