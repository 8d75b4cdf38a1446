"""An assembled wearer, who adds a real gesture to real EEG shortly after each of their pictures."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from benchmarks.distortions import Distortion, lossy, tone
from benchmarks.pictures.assembly import Gestures, rail_uv
from drivers.signal import Block, Recording
from models.windows import Array


def longest_seconds(pace: float) -> float:
    """Return how much EEG one challenge can take at most, with its lead-in and all its repeats."""
    return 68 * pace + 20


LONGEST_SECONDS = longest_seconds(1.5)


@dataclass(frozen=True)
class Condition:
    """How a wearer answers, and what else disturbs their signal."""

    pace: float = 1.5
    reaction_seconds: tuple[float, float] = (0.1, 0.4)  # each clip starts at a random time in this range
    late_seconds: float = 0.0  # and then so much later
    left_out: float = 0.0  # the share of the answers that are not given
    gain: float = 1.0  # of the gesture
    disturb: Distortion = lambda samples, _: samples  # the EEG, before gestures are added


class Wearer:
    def __init__(
        self,
        eeg: Recording,
        gestures: Gestures,
        pictures: Collection[str],
        chance: np.random.Generator,
        condition: Condition | None = None,
    ) -> None:
        self.profile = eeg.profile
        self.position = 0
        self.seen: list[str] = []
        self._gestures, self._pictures, self._chance = gestures, pictures, chance
        self._condition = condition or Condition()
        self._samples = self._condition.disturb(eeg.block.samples, eeg.profile.rate_hz).copy()
        self._rail_uv = rail_uv(eeg.profile, eeg.block.samples)

    @property
    def recording(self) -> Recording:
        """All that the wearer has sent, and the EEG that would have followed."""
        return Recording(self.profile, Block.of(self._samples.clip(-self._rail_uv, self._rail_uv)))

    def see(self, picture: str) -> None:
        self.seen.append(picture)
        condition = self._condition
        if picture in self._pictures and self._chance.random() >= condition.left_out:
            self.gesture_after(self._chance.uniform(*condition.reaction_seconds) + condition.late_seconds)

    def gesture_after(self, seconds: float) -> None:
        """Add a clip of the gesture so long after the latest sample."""
        gesture = self._condition.gain * self._gestures.draw(self.profile.rate_hz, self._chance)
        place = self._samples[self.position + round(seconds * self.profile.rate_hz) :][: len(gesture)]
        place += gesture[: len(place)]

    def take(self, rows: int) -> Block:
        self.position += rows
        return Block.of(
            self._samples[self.position - rows : self.position].clip(-self._rail_uv, self._rail_uv)
        )


def _talking(samples: Array, rate_hz: float) -> Array:
    """Simulated: muscle noise at the pace of syllables, in phrases of two seconds."""
    chance, seconds = np.random.default_rng(len(samples)), np.arange(len(samples)) / rate_hz
    syllables = np.abs(np.sin(np.pi * 4 * seconds)) * (seconds % 3.1 < 2)
    return np.asarray(
        samples + chance.normal(0, 20 * np.sqrt(rate_hz / 256), samples.shape) * syllables[:, None]
    )


def _hum_and_losses(samples: Array, rate_hz: float) -> Array:
    return lossy(0.05, range(samples.shape[1]))(tone(50.05, 150)(samples, rate_hz), rate_hz)


def _bad_electrode(electrode: int) -> Distortion:
    def disturb(samples: Array, rate_hz: float) -> Array:
        chance, samples = np.random.default_rng(len(samples)), samples.copy()
        bursts = np.repeat(chance.lognormal(3.5, 1, len(samples)), round(rate_hz / 2))[: len(samples)]
        samples[:, electrode] += bursts * chance.normal(size=len(samples))
        return samples

    return disturb


# For clips that start at their cue, and so hold the person's own lag. Recognising a picture adds a little.
QUICK = Condition(pace=0.8, reaction_seconds=(0.15, 0.15), left_out=0.03)

CONDITIONS = {
    "Answers half a second later": Condition(late_seconds=0.5),
    "Gestures five times as large, which overload the amplifier": Condition(gain=5),
    "Simulated talking": Condition(disturb=_talking),
    "Simulated hum of 150 µV, with 5% of packets lost": Condition(disturb=_hum_and_losses),
}
MUSE_CONDITIONS = {
    "Simulated bursts of noise on AF7": Condition(disturb=_bad_electrode(1)),
    "The same on TP9": Condition(disturb=_bad_electrode(0)),
}
