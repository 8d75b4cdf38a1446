"""Following a message's advice always gets further, whatever options a file was first read with."""

import re
from functools import cache
from itertools import product

import numpy as np
import pytest

from drivers.errors import RecordingError
from drivers.files import read_recording
from tests.drivers import test_columns, test_files, test_rates, test_tables

HEADSETS, RATES = (None, "muse", "mindwave"), (None, 220, 256, 512)
ADVICE = re.compile(r"leave out --(\w+)|--(headset) (muse|mindwave)|--(rate) (\d+)")


def check_advice(source):
    @cache
    def refusal(headset, rate):
        try:
            read_recording(source, headset=headset, rate_hz=rate)
        except RecordingError as error:
            assert error.__cause__ is None, "a fault passed for damage"  # noqa: PT017
            return str(error)
        return ""

    def follow(options, settled):
        message = refusal(**options)
        advice = ADVICE.findall(message)
        assert len(advice) == message.count("--"), f"an option with no value to give: {message}"
        for dropped, *given in advice:
            name, value = (dropped, None) if dropped else filter(None, given)
            value = int(value) if value and name == "rate" else value
            assert options[name] != value, f"asks for what was given, {options}: {message}"
            assert name not in settled, f"goes back on its advice, {options}: {message}"
            follow(options | {name: value}, settled | {name})

    for headset, rate in product(HEADSETS, RATES):
        follow({"headset": headset, "rate": rate}, set())
    if "" in (refusal("muse", 256), refusal("mindwave", 512)):
        assert refusal(None, None) == "" or ADVICE.search(refusal(None, None)), "no way forward is named"


@pytest.mark.parametrize("folder", ["samples", "reported"])
def test_advice_on_every_real_sample(request, folder):
    files = [path for path in request.getfixturevalue(folder).iterdir() if path.name != "expected.csv"]
    assert len(files) >= 8
    for path in files:
        check_advice(path)


def opening(text):
    return "".join(text.splitlines(keepends=True)[:220]).encode()


def test_advice_on_made_up_tables():
    for text, _ in test_tables.REFUSED.values():
        check_advice(opening(text))
    for layout, header in [*test_columns.CLEAR, *test_columns.UNCLEAR, ("index eeg", ""), ("aux", "")]:
        check_advice(opening(test_columns.laid_out(layout, header)))


@pytest.mark.parametrize("stamp", [lambda due: due, lambda due: due.round(1)], ids=["even", "coarse"])
def test_advice_at_every_pace(stamp):
    for pace in (60, 128, 150, 190, 218, 240, 262, 300, 400, 470, 600, 900):
        times = stamp(np.arange(len(test_tables.MUSE)) / pace)
        check_advice(opening(test_rates.muse_table(times)))
        counts = test_tables.COUNTS[: len(times)]
        check_advice(opening(test_tables.table("time,value", "{unix:.4f},{}", counts, pace, times)))


def test_advice_on_other_formats():
    edf, xdf, stamps = test_files.edf, test_files.xdf, test_files.STAMPS
    for labels in (["a"], ["a", "b"], list("abcd"), ["T9", "AF7", "AF8", "TP10"], ["Fp1", "C3"], ["index"]):
        check_advice(edf(labels))
        check_advice(xdf(("Cap", "EEG", labels, stamps)))
    check_advice(test_files.SOUND["XDF"].replace(b">256<", b">000<"))


def test_a_real_file_reads_once_its_mistyped_name_is_corrected(reported):
    corrected = (reported / "muse-mistyped-site.csv").read_bytes().replace(b",T9,", b",TP9,")
    recording = read_recording(corrected)
    assert (recording.profile.rate_hz, len(recording.block), recording.block.gaps.sum()) == (256, 2560, 0)
