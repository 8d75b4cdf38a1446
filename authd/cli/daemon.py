"""`serve`, `demo` and `doctor`: run the daemon, try it, and check its set-up."""

import logging
import threading
from collections.abc import Iterator
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from authd.cli.attempts import describe_verdict
from authd.cli.common import EXIT_ERROR, print_json, until_stopped
from authd.cli.options import Config, Options
from drivers.kinds import MINDWAVE, Headset

if TYPE_CHECKING:
    from authd.client import Decision, Verdict
    from authd.demo import Site


def serve(config: Config = None) -> None:
    """Run the daemon, creating or migrating its store."""
    from authd.server import serve as run
    from authd.settings import load_settings
    from authd.system.logs import configure_logging

    configure_logging()
    run(load_settings(config))


def demo(
    options: Options,
    kiosk: Annotated[bool, typer.Option("--kiosk", help="Stay up, and print the page's address.")] = False,
    headset: Annotated[Headset, typer.Option(help="Which to simulate.")] = MINDWAVE.name,
    port: Annotated[int, typer.Option(min=0, max=65535, help="Default: any free one.")] = 0,
) -> None:
    """Try it with simulated wearers and no set-up.

    It reads no settings and keeps nothing.
    """
    from authd.system.logs import configure_logging

    configure_logging(logging.ERROR)
    (_demo_kiosk if kiosk else _demo_attempts)(headset, port, options)


def _demo_attempts(headset: Headset, port: int, options: Options) -> None:
    from authd import demo

    owner, impostor = demo.PEOPLE
    with demo.running(headset, port, demo.FAST) as site:
        options.say(f"Daemon at {site.url}, reading a simulated {headset} at {demo.FAST} times real time.")
        enrolment = site.client.enroll(owner)
        options.say(f"Enrolled {owner} from {enrolment.seconds_used:g} s of simulated EEG.")
        verdicts = {}
        for role, wearer in (("genuine", owner), ("impostor", impostor)):
            site.put_on(wearer)
            verdicts[role] = site.client.verify(owner)
            options.say(f"{wearer} claims to be {owner}: {describe_verdict(verdicts[role])}")
        verdicts |= _demo_challenges(site, options)
    results = {"simulated": True, "enrolment": asdict(enrolment)}
    options.report(
        results | {role: asdict(verdict) for role, verdict in verdicts.items()},
        "Simulated people are easier to tell apart than real ones: see docs/risk.md.",
    )


def _demo_challenges(site: "Site", options: Options) -> dict[str, "Verdict"]:
    from authd.demo import ANOTHER_DAY, PEOPLE, eavesdropping
    from authd.pictures import DECK

    owner, impostor = PEOPLE
    secret, verdicts = site.client.deal_pictures(owner), {}
    options.say(f"Dealt {owner} the pictures {', '.join(secret)}.")

    def challenge(role: str, story: str) -> None:
        verdicts[role] = site.client.verify(owner, challenge=True)
        options.say(f"{story}: {describe_verdict(verdicts[role])}")

    site.put_on(impostor, [*secret[1:], next(picture for picture in DECK if picture not in secret)])
    challenge("guesser", f"{impostor} guesses all but one of them")
    site.put_on(ANOTHER_DAY, secret)
    with eavesdropping(site.device) as play_back:
        challenge("pictures", f"{owner}, whose EEG differs today, answers those pictures")
    play_back()
    challenge("replay", f"A recording of {owner}'s sign-in is played again")
    return verdicts


def _demo_kiosk(headset: Headset, port: int, options: Options) -> None:
    from authd import demo

    with until_stopped() as stopped, demo.running(headset, port, demo.REAL_TIME) as site:
        site.enrol_everyone()
        site.put_on(demo.ANOTHER_DAY)
        secrets = {"pin": demo.PIN, "pictures": site.pictures}
        decisions = site.client.decisions()
        options.report(
            {"kiosk": site.kiosk_page, "admin": site.admin_page, "users": demo.PEOPLE} | secrets,
            f"Kiosk page: {site.kiosk_page}\nAdmin page: {site.admin_page}\n"
            f"Enrolled (simulated): {' and '.join(demo.PEOPLE)}, with PIN {demo.PIN}. Ctrl-C stops.",
        )
        threading.Thread(target=_tell, args=(decisions, options), daemon=True).start()
        stopped.wait()


def _tell(decisions: Iterator["Decision"], options: Options) -> None:
    for each in decisions:
        cause = f" by {' and '.join(each.factors)}" * each.accepted
        options.say(f"An application hears: {each.decision} {each.user_id}{cause} ({each.source}).")


def doctor(options: Options) -> None:
    """Check the set-up, from devices to key, and name each fix."""
    from authd.doctor import examine

    findings = []
    for finding in examine(options.config):
        findings.append(finding)
        options.say(f"{finding.status:8}{finding.check}: {finding.detail}")
    if options.as_json:
        print_json([asdict(finding) for finding in findings])
    if any(finding.status == "failed" for finding in findings):
        raise typer.Exit(EXIT_ERROR)
