"""Kinds of challenge: ways to prove a secret by answering cues with a gesture.

`base.py` has the interface, and `pictures.py` the one kind that exists. A second kind is a new file here that
subclasses `Challenge`; docs/changing-the-code.md has the steps. `authd/service/verification/by_challenge.py`
runs any kind, and does all that involves the device, the user, the secret or the EEG.
"""

from authd.challenges.base import Challenge
from authd.challenges.pictures import PictureChallenge
from authd.settings import PolicySettings
from models.answers.cues import CuedSignal


def new_challenge(policy: PolicySettings, signal: CuedSignal, picture_seconds: float) -> Challenge:
    """Return a challenge of the site's kind, whose answers will be read from `signal`.

    It is not told who is claimed, so that every name gets the same treatment, enrolled or not.
    """
    return PictureChallenge(policy.deal, picture_seconds, signal)
