"""Small BIDS folders of simulated signal, written as other people's programs would."""

import json
import re
import shutil
from collections import Counter

import edfio
import numpy as np

from authd.evaluation.manifest import read_manifest

MUSE = ("TP9", "AF7", "AF8", "TP10")


def start(folder):
    folder.mkdir(parents=True, exist_ok=True)
    write_json(folder / "dataset_description.json", Name="Theirs", BIDSVersion="1.10.0")
    return folder


def write_json(file, **fields):
    file.write_text(json.dumps(fields))


def write_table(file, *lines):
    """Write lines in which `|` stands for a tab."""
    file.write_text("".join(line.replace("|", "\t") + "\n" for line in lines))


def tones(count, rate_hz, seconds):
    """Return a column for each channel. That of channel n is a tone of n + 5 Hz and 20 microvolts."""
    times = np.arange(round(rate_hz * seconds)) / rate_hz
    return 20 * np.sin(2 * np.pi * times[:, None] * (np.arange(count) + 5) + 0.3)


def add_run(folder, name, labels=("Fp1",), rate_hz=512, seconds=4, *, samples=None, unit="uV", sidecar=True):
    """Write the recording whose entities are `name`, such as "sub-a_ses-1_task-rest", and return its path."""
    levels = [part for part in name.split("_") if part.startswith(("sub-", "ses-"))]
    file = folder.joinpath(*levels, "eeg", f"{name}_eeg.edf")
    file.parent.mkdir(parents=True, exist_ok=True)
    samples = tones(len(labels), rate_hz, seconds) if samples is None else samples
    signals = [
        edfio.EdfSignal(column, rate_hz, label=label, physical_dimension=unit)
        for label, column in zip(labels, samples.T, strict=True)
    ]
    edfio.Edf(signals).write(file)
    if sidecar:
        write_json(beside(file, "eeg.json"), SamplingFrequency=rate_hz)
    return file


def beside(file, ending):
    return file.with_name(file.name.replace("eeg.edf", ending))


def convert(manifest, folder):
    """Copy a manifest's recordings into BIDS, with nothing but labels to give their days and their order."""
    start(folder)
    runs = Counter()
    for entry in read_manifest(manifest).entries:
        sub, ses, task = f"sub-{entry.person}", f"ses-day{entry.day}", re.sub(r"\W", "", entry.task)
        runs[sub, ses, task] += 1
        file = folder / sub / ses / "eeg" / f"{sub}_{ses}_task-{task}_run-{runs[sub, ses, task]}_eeg.edf"
        file.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(entry.file, file)
        write_json(folder / f"task-{task}_eeg.json", TaskName=task)
    return folder
