"""A recorded challenge is read again as it was live."""

from dataclasses import replace
from random import Random

import numpy as np
import pytest

from authd.bids.data_set import ChallengeRecord, DataSetError, RecordedCue
from authd.capture.features import engine_for
from authd.evaluation.rereading import reread
from authd.pictures import DECK
from benchmarks.distortions import lossy
from benchmarks.pictures.wearer import Condition, Wearer, longest_seconds
from drivers.simulator import simulate
from models.answers.cues import CuedSignal
from models.answers.model import shipped_model
from models.answers.rounds import Rounds
from tests.answers.cued_runs import run_of, with_every_sign
from tests.challenges import BLINK

OWN = frozenset(DECK[1::3])
EEG = simulate("mindwave", "sim-2", longest_seconds(1), seed=1)
DOUBTING = with_every_sign(tolerance=0.1)  # to it, no two blinks look alike


def live(seed=0, answered=OWN, model=None, **condition):
    """Return a challenge's run and recording. Its samples come in uneven blocks, and overshoot each cue."""
    wearer = Wearer(EEG, BLINK, answered, np.random.default_rng(seed), Condition(**condition))
    signal, chance = CuedSignal(engine_for(wearer.profile).spec, model), Random(seed)
    rounds, cues = Rounds(signal, DECK, len(OWN), 1.0, chance), []
    while True:
        while signal.rows_due:
            block = wearer.take(chance.randint(20, 120))
            signal.push(block.samples, block.poor_signal, block.gaps)
        if (cue := rounds.next_cue()) is None:
            return run_of(
                cues, challenge=ChallengeRecord(rounds.guess, wearer.position, True)
            ), wearer.recording
        signal.start_cue(cue)
        cues.append(RecordedCue(signal.seconds, cue.picture in OWN, cue.picture, cue.seconds, cue.round))
        wearer.see(cue.picture)


def test_the_live_model_gives_the_live_guess_however_the_challenge_went():
    challenges = [
        live(),
        live(answered=()),
        live(answered=DECK[:5]),
        live(answered=DECK[:6]),
        *(live(seed, left_out=0.35, disturb=lossy(0.1, [0])) for seed in range(6)),
    ]
    outcomes = set()
    for run, recording in challenges:
        again = reread(run, recording, shipped_model())
        assert (again.guess, again.own, again.pace, again.ran_out) == (run.challenge.guess, OWN, 1, False)
        assert (again.repeats, again.seconds) == (len(run.cues) - 16, run.challenge.listened_samples / 512)
        outcomes.add(("unclear" if again.guess is None else again.passed, again.repeats > 0))
    assert outcomes >= {(True, False), (True, True), (False, False), ("unclear", True)}


def test_a_surer_model_stops_where_the_next_round_began():
    run, recording = live(model=DOUBTING)
    assert len(run.cues) > 16
    again = reread(run, recording, shipped_model())
    assert (again.passed, again.repeats, again.seconds, again.ran_out) == (True, 0, run.cues[16].onset, False)


def test_a_model_that_wants_more_rounds_than_were_recorded_says_so():
    again = reread(*live(), DOUBTING)
    assert (again.repeats, again.ran_out) == (0, True)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"round": None}, "must each have a round"),
        ({"round": 2}, "must each have a round"),
        ({"picture": None}, "must each have a picture"),
        ({"picture": "cat"}, "every picture once"),
        ({"seconds": None}, "duration must be the pace"),
        ({"is_target": None}, "both targets and other cues"),
        ({"onset": 500.0}, "outside the signal"),
    ],
)
def test_events_that_are_no_challenge_are_refused_with_the_file_and_the_cause(change, cause):
    run, recording = live()
    broken = replace(run, cues=tuple(replace(cue, **change) for cue in run.cues))
    with pytest.raises(DataSetError, match=f"run.edf .* {cause}"):
        reread(broken, recording, shipped_model())


def test_a_recording_that_was_cut_short_is_refused():
    run, recording = live()
    with pytest.raises(DataSetError, match="ListenedSamples"):
        reread(run, replace(recording, block=recording.block[:4000]), shipped_model())
