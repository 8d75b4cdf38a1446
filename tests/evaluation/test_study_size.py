"""What keeps a large study quick and small: counts of the work done, and of what is held in memory."""

import weakref
from collections import Counter
from dataclasses import asdict

import pytest

from authd.evaluation import dataset as dataset_module
from authd.evaluation import protocol
from authd.evaluation.dataset import load_dataset, open_dataset
from authd.evaluation.experiment import Experiment
from authd.evaluation.fitting import fit_for_headset
from authd.evaluation.learning import run_learning
from authd.evaluation.manifest import ManifestError, read_manifest
from authd.evaluation.results import evaluate
from models.methods.population import Population
from tests.drivers.test_files import SOUND, footer
from tests.evaluation.simulated import SHORT, save, site, take, with_takes

FILES_EACH = 4


def returning(people):
    """Everyone comes back on two later days, so that the learning study runs too."""
    names = [f"p{number}" for number in range(people)]
    rows = (("enroll", 0), ("extra", 0), ("probe", 1), ("probe", 2))
    return with_takes(site(0), **{name: [take(name, role, day=day) for role, day in rows] for name in names})


@pytest.fixture(scope="module")
def manifest(tmp_path_factory):
    return read_manifest(save(returning(8), tmp_path_factory.mktemp("sets") / "study"))


class Watch:
    """Notes the arrays that are made, and the most that were alive at one time."""

    def __init__(self):
        self.arrays, self.most_alive = [], 0

    def note(self, array):
        self.arrays.append(weakref.ref(array))
        self.most_alive = max(self.most_alive, sum(each() is not None for each in self.arrays))


@pytest.fixture
def reading(monkeypatch):
    """Watches the samples that are read, and counts the readings of each file."""
    watch, read = Watch(), dataset_module._read
    watch.times = Counter()

    def watched(entry, *how):
        take = read(entry, *how)
        watch.times[entry.path] += 1
        watch.note(take.recording.block.samples)
        return take

    monkeypatch.setattr(dataset_module, "_read", watched)
    return watch


def test_evaluate_reads_each_file_once_and_holds_one_persons_at_a_time(manifest, reading):
    report, _ = evaluate(open_dataset(manifest), ["population"], SHORT)
    assert report.methods["population"].sequential
    assert report.methods["population"].learning
    assert reading.times == {entry.path: 1 for entry in manifest.entries}
    assert reading.most_alive == FILES_EACH + 1  # the first file stays, to say what the headset is


def test_fit_prior_reads_each_file_once_and_keeps_neither_signal_nor_spectra(manifest, reading):
    dataset = open_dataset(manifest)
    prior = fit_for_headset(dataset.headset, [dataset])
    assert len(prior.checksums) == len(manifest.entries)
    assert reading.times == {entry.path: 1 for entry in manifest.entries}
    assert reading.most_alive == 2
    assert not any("spectra" in vars(each) for each in dataset.takes)


def test_a_method_that_needs_the_waveform_keeps_none_and_gives_the_same_figures(manifest, monkeypatch):
    def figures(dataset):
        report, _ = evaluate(dataset, ["two-stage"], SHORT, studies=["sequential"])
        assert report.methods["two-stage"].sequential.attempts == 8
        return asdict(report)

    four, watch, cut = manifest.only(["p0", "p1", "p2", "p3"]), Watch(), protocol.Probe

    def watched(entry, start_s, days, windows):
        if windows.waveform is not None:
            watch.note(windows.waveform)
        return cut(entry, start_s, days, windows)

    from_memory = figures(load_dataset(four))
    monkeypatch.setattr(protocol, "Probe", watched)
    assert figures(open_dataset(four)) == from_memory
    assert len(watch.arrays) == 8
    assert watch.most_alive <= 4  # one person's two attempts, while the next person's are being cut


def test_the_learning_study_describes_a_probe_no_more_often_for_more_people(monkeypatch):
    def scorings_for_each_person(people):
        experiment = Experiment(returning(people), Population(), protocol.Protocol(30, threshold=0))
        scorings.clear()
        run_learning(experiment)
        return len(scorings) / people

    scorings, score_all = [], Population.score_all
    monkeypatch.setattr(Population, "score_all", lambda *given: scorings.append(1) or score_all(*given))
    assert scorings_for_each_person(4) == scorings_for_each_person(2) > 0


def test_a_broken_file_is_named_even_if_no_test_uses_it(tmp_path):
    manifest = read_manifest(save(returning(2), tmp_path))
    extra = [entry for entry in manifest.entries if entry.role == "extra"][-1]
    extra.file.write_bytes(b"")
    with pytest.raises(ManifestError, match=f"{extra.path}: The file is empty"):
        evaluate(open_dataset(manifest), ["band-ratio"], SHORT)


def test_a_file_that_is_read_again_is_warned_about_once(tmp_path, caplog):
    (tmp_path / "a.xdf").write_bytes(SOUND["XDF"] + footer(0) + footer(1))
    (tmp_path / "cut.xdf").write_bytes(SOUND["XDF"])
    (tmp_path / "manifest.csv").write_text("path,person,role\na.xdf,ann,enroll\ncut.xdf,ann,probe\n")
    cut_short = open_dataset(read_manifest(tmp_path)).takes[1]
    assert cut_short.recording is not cut_short.recording
    assert caplog.text.count("cut.xdf") == 1
