"""Each kind of headset, as drivers and files know it. Imports no numpy, so that commands start quickly."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

# A deliberate blink is a sum of bell curves. Each has its centre and width in seconds, and its height in µV.
_FOREHEAD_BLINK = ((0.06, 0.02, 155.0), (0.145, 0.045, -100.0), (0.34, 0.06, 16.0))
_EAR_BLINK = ((0.085, 0.03, -210.0), (0.235, 0.085, 70.0))


@dataclass(frozen=True)
class Simulation:
    # For each electrode, log10 of µV²/Hz at `SIMULATED_HZ`, rounded from medians over public recordings.
    spectra: tuple[tuple[float, ...], ...]
    alpha_shares: tuple[float, ...]
    rhythm_uv: float  # one electrode of noise alone is too little to know a wearer by; four are plenty
    unworn_hum_uv: float
    blink_curves: tuple[tuple[float, float, float], ...] = _FOREHEAD_BLINK
    blink_shares: tuple[float, ...] = (1.0,)  # for each electrode, or one for them all


@dataclass(frozen=True)
class Kind:
    name: str
    title: str
    driver: str  # the one that speaks its own protocol
    electrodes: tuple[str, ...]
    rates_hz: tuple[float, ...]  # the usual one first
    microvolts_per_count: float
    edf_scale: tuple[int, int]  # the digital limit, and the steps to a count, that store its values exactly
    simulation: Simulation
    other_labels: Mapping[str, str] = field(default_factory=dict)

    @property
    def uses_lsl(self) -> bool:
        """Whether bridges and replays send it over LSL. The others are played as ThinkGear."""
        return self.driver != "thinkgear"

    @property
    def electrodes_in_words(self) -> str:
        return " and ".join(", ".join(self.electrodes).rsplit(", ", 1))


SIMULATED_HZ = (1, 2, 4, 8, 12, 20, 30, 45, 90, 256)
_FOREHEAD = (0.5, 0.5, 0.45, 0.25, 0.05, -0.1, -0.35, -0.65, -1.0, -3.0)
_EAR = (1.4, 1.25, 0.95, 0.6, 0.35, 0.0, -0.25, -0.35, -0.85, -2.0)
_BROW = (0.95, 0.8, 0.5, 0.05, -0.25, -0.4, -0.55, -0.65, -1.1, -2.0)

MINDWAVE = Kind(
    name="mindwave",
    title="MindWave",
    driver="thinkgear",
    electrodes=("Fp1",),
    rates_hz=(512.0,),
    microvolts_per_count=1.8e6 / 4096 / 2000,
    edf_scale=(32000, 1),
    simulation=Simulation((_FOREHEAD,), (0.8,), rhythm_uv=22, unworn_hum_uv=20),
)
MUSE = Kind(
    name="muse",
    title="Muse",
    driver="muse",
    electrodes=("TP9", "AF7", "AF8", "TP10"),
    rates_hz=(256.0, 220.0, 500.0),
    microvolts_per_count=2000 / 4096,
    edf_scale=(32256, 8),
    simulation=Simulation(
        (_EAR, _BROW, _BROW, _EAR),
        (1.0, 0.4, 0.4, 1.0),
        rhythm_uv=0,
        unworn_hum_uv=1500,
        blink_curves=_EAR_BLINK,
        blink_shares=(1.0, -0.3, -0.3, 1.0),
    ),
    other_labels={"AF7": "Fp1", "AF8": "Fp2"},  # on the 2014 model
)
KINDS = {kind.name: kind for kind in (MINDWAVE, MUSE)}

if TYPE_CHECKING:
    Headset = str
else:
    Headset = Literal[*KINDS]  # settings, routes and commands take their choices from this
