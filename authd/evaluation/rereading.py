"""Reads a recorded challenge again, by the rule that a live one follows."""

from collections.abc import Sequence
from dataclasses import dataclass

from authd.bids.data_set import DataSetError, RecordedCue, Run
from authd.capture.features import engine_for
from authd.pictures import DECK, FASTEST_PICTURE_SECONDS, SLOWEST_PICTURE_SECONDS
from drivers.signal import Recording
from models.answers.model import AnswerModel
from models.answers.reader import AnswerReader
from models.answers.rounds import LAST_ROUND, belief_so_far, rule_on


@dataclass(frozen=True)
class Reread:
    """What a kiosk would have made of one recorded challenge.

    Attributes:
        guess: The pictures that were read, or None if the answers were unclear.
        own: The pictures that were to be answered.
        seconds: From the first sample to the decision.
        repeats: How many cues followed the deck before the decision.
        pace: The seconds for which each picture was shown.
        ran_out: Whether a kiosk would have shown more rounds than were recorded.
    """

    guess: frozenset[str] | None
    own: frozenset[str]
    seconds: float
    repeats: int
    pace: float
    ran_out: bool = False

    @property
    def passed(self) -> bool:
        return self.guess == self.own


@dataclass(frozen=True)
class _Round:
    """One recorded round, with its times as counts of samples."""

    shown: list[str]
    shown_at: list[int]
    judged_at: int


def reread(run: Run, recording: Recording, model: AnswerModel) -> Reread:
    """Read a challenge round by round, each on the samples that had been heard when it was judged live.

    The model that read it live gives the same guess again. Another may be sure sooner, and then the later
    rounds are not read. Or it may still be unsure when the recorded rounds run out. The last of them is then
    judged as a kiosk judges its own last round, and `ran_out` is set. Either way, the repeats are those that
    the live model chose. The labels give only the size of the secret, and `own`.

    Raises:
        DataSetError: The run's events are not those of a whole challenge.
    """
    rounds, pace = _rounds(run, recording), _pace(run)
    deck = _deck(run, rounds)
    own = frozenset(cue.picture for cue in run.cues if cue.round == 1 and cue.is_target and cue.picture)
    if not 0 < len(own) < len(deck):
        raise _broken(run, "its round 1 must have both targets and other cues")

    reader, rate_hz = AnswerReader(engine_for(recording.profile).spec, model), recording.profile.rate_hz
    heard = 0
    shown: list[int] = []
    shown_at: list[float] = []
    for number, each in enumerate(rounds, 1):
        block, heard = recording.block[heard : each.judged_at], each.judged_at
        reader.push(block.samples, block.poor_signal, block.gaps)
        shown += [deck.index(picture) for picture in each.shown]
        shown_at += [row / rate_hz for row in each.shown_at]
        belief = belief_so_far(reader, shown, shown_at, deck_size=len(deck), secret_size=len(own), pace=pace)
        ruling = rule_on(belief, is_last_round=number == LAST_ROUND)
        if ruling.is_over:
            break

    ran_out = not ruling.is_over
    if ran_out:
        ruling = rule_on(belief, is_last_round=True)
    guess = None if ruling.guess is None else frozenset(deck[place] for place in ruling.guess)
    return Reread(guess, own, heard / rate_hz, len(shown) - len(deck), pace, ran_out)


def _rounds(run: Run, recording: Recording) -> list[_Round]:
    """Group the cues into rounds. Each was judged as the next began, and the last as listening ended."""
    numbers = [cue.round or 0 for cue in run.cues]
    if not numbers or numbers != sorted(numbers) or set(numbers) != set(range(1, len(set(numbers)) + 1)):
        raise _broken(run, "its cues must each have a round, counted from 1")
    if not all(cue.picture for cue in run.cues):
        raise _broken(run, "its cues must each have a picture")

    def rows(cues: Sequence[RecordedCue]) -> list[int]:
        return [round(cue.onset * recording.profile.rate_hz) for cue in cues]

    listened = run.challenge.listened_samples if run.challenge else len(recording.block)
    if listened > len(recording.block):
        raise _broken(run, f"it has {len(recording.block)} samples, but ListenedSamples is {listened}")
    if min(rows(run.cues)) < 0 or max(rows(run.cues)) >= listened:
        raise _broken(run, "a cue lies outside the signal that was heard")
    groups = [[cue for cue in run.cues if cue.round == number] for number in sorted(set(numbers))]
    ends = [*rows([cues[0] for cues in groups[1:]]), listened]
    if ends[0] < recording.profile.rate_hz:
        raise _broken(run, "its round 1 is over within a second")
    return [
        _Round([str(cue.picture) for cue in cues], rows(cues), end)
        for cues, end in zip(groups, ends, strict=True)
    ]


def _deck(run: Run, rounds: Sequence[_Round]) -> list[str]:
    """Return the pictures in a kiosk's order, since that settles a tie between two of them."""
    pictures = rounds[0].shown
    if len(set(pictures)) < len(pictures) or not {cue.picture for cue in run.cues} <= set(pictures):
        raise _broken(run, "its round 1 must show every picture once")
    if len(pictures) > len(DECK):
        raise _broken(run, f"its deck has more than {len(DECK)} pictures")
    return [picture for picture in DECK if picture in pictures] + sorted(set(pictures) - set(DECK))


def _pace(run: Run) -> float:
    pace = run.cues[0].seconds
    if pace is None or not FASTEST_PICTURE_SECONDS <= pace <= SLOWEST_PICTURE_SECONDS:
        bounds = f"from {FASTEST_PICTURE_SECONDS} to {SLOWEST_PICTURE_SECONDS}"
        raise _broken(run, f"its cues' duration must be the pace, {bounds} seconds")
    return pace


def _broken(run: Run, cause: str) -> DataSetError:
    return DataSetError(f"{run.path} cannot be read as a challenge: {cause}.")
