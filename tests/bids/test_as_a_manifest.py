"""A set gives the same results as BIDS and as a manifest, whichever program converted it."""

import json
import subprocess
import sys

import numpy as np
import pytest

from authd.bids.data_set import RecordedCue
from authd.bids.reading import read_data_set
from authd.bids.samples import read_for_matching
from tests.bids.folders import MUSE, add_run, convert, tones

pytestmark = pytest.mark.usefixtures("remembered_analyses")


def test_the_figures_are_the_same(command, corpus, tmp_path):
    both = corpus / "muse-days", convert(corpus / "muse-days", tmp_path / "muse-days")
    reports = [command("evaluate", each, "--people", "d1,d4,d5", "--json")[0] for each in both]
    listed, converted = map(json.loads, reports)
    assert converted["methods"]["population"]["rates"]["eer"]["value"] > 0
    assert converted["methods"] == listed["methods"]
    (assumed,) = set(converted["warnings"]) - set(listed["warnings"])
    assert "first sitting enrols" in assumed


def test_the_prior_is_the_same(command, corpus, tmp_path):
    header, *rows = (corpus / "muse-cueing/manifest.csv").read_text().splitlines()
    manifest = tmp_path / "ten.csv"
    manifest.write_text("\n".join([header, *(f"{corpus}/muse-cueing/{row}" for row in rows[:20])]))
    both = manifest, convert(manifest, tmp_path / "ten")
    for place, each in enumerate(both):
        _, errors = command("fit-prior", each, "--output", tmp_path / str(place))
    assert "Warning about ten: Where scans.tsv gives no role" in errors
    with np.load(tmp_path / "0/muse.npz") as listed, np.load(tmp_path / "1/muse.npz") as converted:
        np.testing.assert_equal(dict(converted), dict(listed))


@pytest.mark.filterwarnings("ignore::RuntimeWarning", "ignore:Encountered unsupported non-voltage")
@pytest.mark.parametrize("file_format", ["EDF", "BDF", "BrainVision", "EEGLAB"])
def test_what_mne_bids_writes(tmp_path, file_format):
    mne, mne_bids = (pytest.importorskip(name) for name in ("mne", "mne_bids"))
    samples = tones(6, 256, 4.5)
    info = mne.create_info(["Right AUX", *MUSE, "Fp1"], 256, ["eeg"] * 5 + ["misc"])
    for session, day in (("b", 2), ("a", 9)):
        raw = mne.io.RawArray(samples.T / 1e6, info, verbose="error")
        raw.set_meas_date(1_772_400_000 + 86_400 * day)
        raw.set_annotations(mne.Annotations([1, 2, 3], [0.5, 0, 0], ["target", "BAD boundary", "press"]))
        path = mne_bids.BIDSPath("01", session, "cue", root=tmp_path, datatype="eeg")
        mne_bids.write_raw_bids(raw, path, format=file_format, allow_preload=True, verbose="error")
    (tmp_path / ".annex").mkdir()
    for place, file in enumerate(sorted(tmp_path.glob("sub-*/*/eeg/*"))):  # as git-annex keeps them
        file.symlink_to(file.rename(tmp_path / ".annex" / str(place)))
    runs = read_data_set(tmp_path).runs
    assert [(run.sitting.label, run.sitting.day, run.role) for run in runs] == [
        ("b", 0, "enroll"),
        ("a", 7, "probe"),
    ]
    assert runs[0].cues == (RecordedCue(1, True, seconds=0.5),)
    recording = read_for_matching(runs[0])
    assert (recording.profile.headset, recording.warnings) == ("muse", ())
    assert np.flatnonzero(recording.block.gaps).tolist() == [512]
    np.testing.assert_allclose(recording.block.samples[: len(samples)], samples[:, 1:5], atol=0.05)


def test_edf_needs_no_extra(folder):
    add_run(folder, "sub-a_task-rest")
    script = (
        "import sys, pathlib; sys.modules.update(mne=None, mne_bids=None)\n"
        "from authd.bids.reading import read_data_set, read_for_answers\n"
        "print(read_for_answers(read_data_set(pathlib.Path(sys.argv[1])).runs[0]).seconds)"
    )
    assert subprocess.check_output([sys.executable, "-c", script, folder], text=True) == "4.0\n"
