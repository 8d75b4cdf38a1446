"""What a study's data set says about itself, for whoever it is passed on to."""

from importlib.metadata import version
from pathlib import Path

from authd.bids.writing import write_json

DESCRIPTION_FILE = "dataset_description.json"
PROGRAM = "eeg-authd study"

TASKS = {
    "watch": "Rest with the eyes open, looking at the screen.",
    "relax": "Rest with the eyes closed.",
    "blink": "Blink whenever one named picture comes, among others.",
    "clench": "Clench the jaw whenever one named picture comes, among others.",
    "brow": "Raise the eyebrows whenever one named picture comes, among others.",
    "challenge": "Make a gesture at each of five learned pictures as the deck goes by, and at any repeats.",
}

# The columns of each table, apart from those that BIDS defines.
_COLUMNS = {
    "participants": {
        "pictures": "The person's throwaway pictures, with spaces between them.",
        "learned_in": "The session in which they learned those.",
        "gesture": "The gesture that they last chose for a challenge.",
    },
    "sessions": {
        "day": "Whole days since the person's first session.",
        "recalled": "The pictures that they picked from the deck as theirs, before any reminder.",
        "finished": "Whether the session ran to its end.",
    },
    "scans": {
        "role": "What the run is for in `eeg-authd evaluate`: enroll, probe or extra.",
        "headset": "The kind of headset.",
    },
    "events": {
        "sample": "The onset in samples, counted from 0.",
        "trial_type": "A target is a cue that was to be answered, and a nontarget is any other cue. BAD_lost "
        "covers samples that were lost, which are stored as 0. BAD_gap marks a gap of unknown length.",
        "picture": "The picture that was shown or spoken.",
        "round": "1 for the deck, and more for the rounds that repeat some of it.",
    },
}

_REHEARSAL = "THIS IS SIMULATED OR REPLAYED SIGNAL, which says nothing about real people.\n\n"
_README = """\
EEG from consumer headsets, recorded by `eeg-authd study` to measure how well people can be verified.

Each session began with the person's consent. They rested with open and closed eyes, made gestures on cue, and
answered throwaway pictures as they would at a kiosk. No run is a real sign-in. The JSON files explain the
tasks and columns.

People have random codes, and sessions have a count of days in place of a date. The files are not encrypted,
and EEG can identify a person.

A cue's time is that of the latest sample when the cue was sent to the screen. It is not corrected for the
delay of the screen or of the headset.
"""


def describe(folder: Path, *, is_rehearsal: bool) -> None:
    """Write the files that describe a new data set. The researcher may add to them, so this is done once."""
    # This goes first, since it marks the folder as a study's if the rest cannot be written.
    write_json(
        folder / DESCRIPTION_FILE,
        {
            "Name": "An eeg-authd study, of simulated or replayed signal"
            if is_rehearsal
            else "An eeg-authd study",
            "BIDSVersion": "1.10.0",
            "DatasetType": "raw",
            "GeneratedBy": [{"Name": PROGRAM, "Version": version("eeg-authd")}],
            "IsRehearsal": is_rehearsal,
        },
    )
    for table, columns in _COLUMNS.items():
        write_json(folder / f"{table}.json", {name: {"Description": text} for name, text in columns.items()})
    (folder / "README").write_text(_REHEARSAL + _README if is_rehearsal else _README, encoding="utf-8")
