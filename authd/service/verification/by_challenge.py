"""One challenge, from taking the headset to the guess.

Cues go by, and the wearer answers those of their secret with a gesture. The kind of challenge, in
`authd/challenges`, chooses the cues and reads the gestures. In the picture challenge, the first round is the
whole deck in a random order, and up to five more rounds repeat pictures until the answers are
clear. This file does the rest, in the same way for any kind:

1. Take the headset, and hide its signal from every screen.
2. Get ready to judge the EEG between the answers. It may pass alone, have to back the guess, or play no part.
3. Let the headset settle, unless it has had good contact for long enough already.
4. Show each cue and listen until it ends. Judge the EEG as each round ends. Where it may pass alone, also
   judge it at set times in the first round, and stop if it passes in that round. Before anything is judged,
   count a failure against the name, and check the PIN if the policy needs that too.
5. Compare the one guess with the hash of the user's secret.

`verify.py` then checks a fallback PIN, has `authd/decision.py` decide, and stores the outcome. Only an accept
takes the counted failure back.
"""

from authd.challenges import new_challenge
from authd.challenges.base import Guess
from authd.decision import hides_which_failed
from authd.pictures import Deal
from authd.service.calls import Call, device_for
from authd.service.capturing import capturing_answers
from authd.service.core import Service
from authd.service.hashing import pictures_match
from authd.service.verification import tries
from authd.service.verification.attempt import Attempt, ChallengeCheck
from authd.service.verification.by_pin import check_pin
from authd.service.verification.pace import choose_pace
from authd.service.verification.quiet_eeg import QuietEeg
from models.answers.cues import Cue

# The slow work is done this long before a round ends, so that little is left after its last sample.
_HEAD_START_SECONDS = 0.4


def run_challenge(
    service: Service, call: Call, attempt: Attempt, pin: str | None, picture_seconds: float | None
) -> None:
    """Run a challenge, and note on the attempt how its guess and the EEG between the answers fared."""
    pace = choose_pace(service, attempt, picture_seconds)

    # 1. Take the headset, and hide its signal.
    with capturing_answers(service, call, device_for(service, call), "verify") as capture:
        challenge = new_challenge(service.policy, capture.signal, pace)
        secret = _Secret(service, attempt, challenge.deal)

        # 2. Get ready to judge the EEG between the answers.
        with QuietEeg(service, call, attempt, capture, challenge.deal) as eeg:
            attempt.challenge = ChallengeCheck(challenge.deal, needs_likeness=eeg.user_needs_likeness)

            # 3. Let the headset settle. If the cues may leave too little quiet EEG, hear the rest first.
            missing_seconds = max(0.0, eeg.seconds_needed - challenge.least_quiet_seconds())
            capture.lead_in(extra_seconds=missing_seconds)

            # 4. Show each cue, and listen until it ends.
            eeg_has_passed = False
            for cue in challenge.cues():
                if eeg_has_passed:
                    # Asking for this cue has read the last round's answers. None needs repeating now.
                    break
                capture.show(cue)
                if cue.ends_round:
                    capture.listen(until_seconds_left=_HEAD_START_SECONDS)
                    eeg_has_passed = _weigh_eeg(service, attempt, eeg, cue, pin)
                    secret.hash_ahead(challenge.likely_guess())
                elif eeg.take_early_look(cue) and _weigh_eeg(service, attempt, eeg, cue, pin):
                    break  # the EEG has passed partway through the deck
                capture.finish_cue()

    # 5. Compare the one guess with the secret. Unclear answers make no guess, and so cannot pass.
    _charge_once(service, attempt, pin)  # in case no round came to an end
    guess = challenge.guess()
    if guess is not None:
        attempt.challenge.matched_hash = secret.hash_matched_by(guess)
        attempt.challenge.has_guess = True
    attempt.eeg.seconds = capture.seconds


def _weigh_eeg(service: Service, attempt: Attempt, eeg: QuietEeg, cue: Cue, pin: str | None) -> bool:
    """Judge the EEG so far, if there is enough, and say whether the attempt would pass without a guess.

    The attempt is charged first. At the end of a round it is charged even with no EEG, since the answers
    are about to be weighed.
    """
    heard = eeg.hear(cue)
    if heard or cue.ends_round:
        _charge_once(service, attempt, pin)
    if heard is None:
        return False
    attempt.eeg = eeg.judge(heard, cue)
    return attempt.would_pass(service.store, service.policy)


def _charge_once(service: Service, attempt: Attempt, pin: str | None) -> None:
    """Count the attempt as a failure, unless that is done already, and check a PIN that is needed too.

    The PIN is checked so soon because an early end must mean that both passed, and not the EEG alone.
    """
    if attempt.is_charged:
        return
    tries.charge_early(service.store, attempt)
    if pin is not None and hides_which_failed(service.policy.pin):
        check_pin(service, attempt, pin)


class _Secret:
    """The claimed user's secret, of which only a hash is known. Each guess is hashed only once."""

    def __init__(self, service: Service, attempt: Attempt, deal: Deal) -> None:
        self._store = service.store
        self._attempt = attempt
        self._deal = deal
        self._matched: dict[Guess, str | None] = {}

    def hash_ahead(self, likely_guess: Guess | None) -> None:
        """Do the slow hashing of a likely guess early. It counts only if that turns out to be the guess."""
        if likely_guess is not None:
            self.hash_matched_by(likely_guess)

    def hash_matched_by(self, guess: Guess) -> str | None:
        """Return the user's stored hash if the guess matches it. A name with none takes just as long."""
        if guess not in self._matched:
            with self._store.read() as transaction:
                user = self._attempt.user_now(transaction)
            stored = user.pictures_hash_for(self._deal) if user else None
            self._matched[guess] = stored if pictures_match(stored, guess) else None
        return self._matched[guess]
