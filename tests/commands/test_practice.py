"""`eeg-authd practice` with simulated wearers: how it reaches a headset, what it says, and how it ends."""

import json
import os
import re
import shlex
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from types import SimpleNamespace

import pytest

from authd.api.events import PushedStream
from authd.challenges.feedback import Practice
from authd.cli import main
from authd.cli.practice.advice import describe
from authd.cli.practice.fitting import await_contact
from authd.cli.practice.headset import Status
from authd.pictures import DECK
from drivers.simulator import simulated_profile
from tests.challenges import put_on
from tests.forks import ForkedCommand
from tests.heads import Head
from tests.sites import ENVIRONMENT, run_command
from tests.waiting import eventually, terminal_watcher

DESK = {"desk": {"driver": "simulated", "person": "sim-2", "speed": 100}}
NO_TOKEN = {"EEG_AUTHD_TOKEN": ""}


def assert_stopped_by(done, *causes):
    """An error is the last line, and leaves no result."""
    assert (done.returncode, done.stdout, "Traceback" in done.stderr) == (2, "", False), done.stderr
    for cause in causes:
        assert cause in done.stderr.splitlines()[-1]


@pytest.mark.parametrize("through_daemon", [False, True])
def test_a_simulated_wearer_reads_well_with_a_daemon_and_without(through_daemon, new_site):
    site = new_site(devices=DESK)
    if through_daemon:
        site.start_in_thread()
    done = site.run("practice", "--json", "--picture-seconds", "1")
    result = json.loads(done.stdout)
    assert done.returncode == 0
    assert (result["finding"], result["gesture"], result["picture_seconds"]) == ("reads_well", "blink", 1)
    assert (result["source"], result["through_daemon"]) == ("simulated", through_daemon)
    assert (f"through the daemon at {site.url}" if through_daemon else "without a daemon") in done.stderr
    cues = re.findall(r"^Practice picture \d+ of 16: (\w+)(  <-- yours)?$", done.stderr, re.MULTILINE)
    assert {(picture in result["pictures"]) == bool(mark) for picture, mark in cues} == {True}
    if not through_daemon:  # at this speed, the daemon's result can overtake its last cues
        assert sorted(picture for picture, _ in cues) == sorted(DECK)


def test_a_simulated_headset_is_never_said_to_work_and_a_small_deck_is_followed(new_site):
    site = new_site(devices=DESK, deck_size=8, secret_size=4, target_far=0.05).start_in_thread()
    done = site.run("practice")
    assert "Practice picture 1 of 8" in done.stderr
    assert ("simulated" in done.stdout, "works" in done.stdout) == (True, False)
    reader = site.service.devices["desk"].reader
    assert (reader.person, list(reader._wearer.pictures)) == ("sim-2", [])


def test_a_replay_is_labelled_and_its_wearer_is_given_no_advice(new_site):
    site = new_site()
    file = site.simulated("sim-2", 60)
    site.tables["devices.tape"] = {"driver": "replay", "file": file, "speed": 100, "loop": True}
    site.configure()
    done = site.run("practice")
    assert (done.returncode, "replayed" in done.stdout) == (1, True), done.stderr
    assert not re.search("works|Try again|--picture-seconds", done.stdout)


def test_a_running_daemon_keeps_its_port_whatever_is_wrong_with_the_token(new_site, tmp_path):
    with Head(simulated_profile("mindwave"), tmp_path) as head:
        site = new_site(devices={"desk": head.settings}).start_in_thread()
        site.await_device()
        token_file = site.config.with_name("admin.token")
        assert_stopped_by(site.run("practice", env=NO_TOKEN), site.url, "No token", "stop the daemon")
        token_file.write_text(site.admin_token)
        by_port = site.run("practice", "--mindwave", head.settings["port"], env=NO_TOKEN)
        assert_stopped_by(by_port, "No token", f"--token-file {token_file}")
        assert_stopped_by(site.run("practice", "--token", "wrong"), "unknown, revoked or expired")
        assert_stopped_by(site.run("practice", "--token", site.kiosk_token), "A verify token may not")
        # These settings know nothing of the daemon, so only the port's lock keeps the command out.
        stranger = new_site().run("practice", "--mindwave", head.settings["port"])
        assert_stopped_by(stranger, "another program is using it")
        assert (site.device()["state"], site.device()["reconnects"]) == ("streaming", 0)


def test_bad_requests_are_named(new_site):
    site = new_site(devices=DESK)
    for pace in ("0.5", "16", "nan"):
        assert_stopped_by(site.run("practice", "--picture-seconds", pace), "from 0.6 to 15")
    assert_stopped_by(site.run("practice", "--device", "door"), "no device 'door'", "desk")
    assert_stopped_by(site.run("practice", "--muse", "12"), "must be a Bluetooth address")
    assert_stopped_by(site.run("practice", "--device", "desk", "--simulated", "muse"), "do not name another")
    assert_stopped_by(site.run("practice", "--mindwave", site.folder / "unplugged"), "unplugged")
    assert_stopped_by(site.run("practice", "--url", site.url), "No answer")
    site.start_in_thread()
    assert_stopped_by(site.run("practice", "--token", site.token("enroll")), "Only an admin token")


def test_with_no_settings_it_looks_for_a_headset(tmp_path, tcp_port, monkeypatch, capsys):
    found = []
    monkeypatch.setattr("authd.setup.choice.discover", lambda on_fault: found)
    monkeypatch.setattr("authd.cli.practice.choice.SYSTEM_CONFIG", tmp_path / "absent.toml")
    monkeypatch.setenv("EEG_AUTHD_SERVER__PORT", str(tcp_port))
    monkeypatch.setattr(sys, "argv", ["", "practice"])

    def run():
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code or 0, "".join(capsys.readouterr())

    status, said = run()
    assert (status, "No headset found" in said) == (2, True)
    found.append(SimpleNamespace(settings=DESK["desk"], is_likely=True, needs_dongle_id=False))
    status, said = run()
    assert (status, "reads well" in said) == (0, True)


def test_an_unworn_headset_is_waited_for_and_then_named(new_site):
    site = new_site(devices=DESK).start_in_thread()
    put_on(site, None)
    done = site.run("practice")
    assert_stopped_by(done, "seems not to be worn", "Fp1: no skin contact")
    assert "Practice picture" not in done.stderr


def test_a_headset_that_is_taken_off_during_the_cues_is_named(new_site):
    site = new_site(devices=DESK).start_in_thread()
    desk = site.service.devices["desk"]
    with desk.cues.listening(lambda _: desk.reader.wear(None)):
        done = site.run("practice", "--picture-seconds", "15")
    assert_stopped_by(done, "No usable signal", "no skin contact")


def test_a_busy_headset_is_left_alone(new_site):
    site = new_site(devices={"desk": {"driver": "simulated"}}).start_in_thread()
    site.await_device()
    with site.service.devices["desk"].capture("verify", lambda: False):
        assert_stopped_by(site.run("practice"), "busy with another capture")


@contextmanager
def on_a_terminal(site):
    """Start a practice that lasts until it is stopped. Yield it, and a function that reads its screen."""
    screen, terminal = os.openpty()
    await_words = terminal_watcher(screen)

    env = ENVIRONMENT | {"EEG_AUTHD_TOKEN": site.admin_token, "TERM": "xterm"}
    arguments = ["practice", "--config", site.config, "--picture-seconds", "15"]
    command = ForkedCommand(arguments, env, stderr=terminal)
    try:
        yield command, await_words
    finally:
        command.kill()
        os.close(screen)
        os.close(terminal)


@pytest.mark.parametrize(("through_daemon", "stop"), [(True, signal.SIGINT), (False, signal.SIGTERM)])
def test_a_terminal_keeps_the_five_in_view_until_it_is_stopped(through_daemon, stop, new_site):
    site = new_site(devices={"desk": {"driver": "simulated", "speed": 10}})
    if through_daemon:
        site.start_in_thread()
    with on_a_terminal(site) as (command, await_words):
        shown = await_words("Practice picture 2 of 16")
        os.kill(command.pid, stop)
        assert "Traceback" not in await_words("there is no result")
        assert command.wait() == 130
    pictures = re.search(r"yours are:\s+([\w, ]+)", shown)[1]
    assert f"Answer: {pictures}" in shown
    if through_daemon:
        site.await_device(busy=False)


def test_a_daemon_that_stops_during_the_cues_is_named(new_site):
    site = new_site(devices={"desk": {"driver": "simulated", "speed": 10}}).start_in_thread()
    with ThreadPoolExecutor(1) as pool:
        done = pool.submit(site.run, "practice", "--picture-seconds", "15")
        eventually(lambda: site.service.devices["desk"].cues.counts["deck"])
        site.stop()
        assert_stopped_by(done.result(), "the daemon is stopping")


@pytest.mark.parametrize("is_cut_off", [False, True])
def test_cues_that_stop_coming_are_an_error_and_no_finding(is_cut_off, new_site, monkeypatch):
    async def ending_at_the_first_cue(stream):
        async for text in all_events(stream):
            if text.startswith("event: cue"):
                if is_cut_off:
                    raise ConnectionResetError
                return
            yield text

    all_events = PushedStream._events
    monkeypatch.setattr(PushedStream, "_events", ending_at_the_first_cue)
    site = new_site(devices=DESK).start_in_thread()
    assert_stopped_by(site.run("practice"), "pictures stopped coming", site.url, "no result")


def test_setup_ends_with_a_practice_that_runs(tmp_path, tcp_port):
    done = run_command("setup", "--simulated", "muse", "--config", tmp_path / "c.toml", "--port", tcp_port)
    words = shlex.split(done.stdout.splitlines()[-1].split("run: ")[1])
    arguments = words[words.index("practice") :]
    assert run_command(*arguments, env={"EEG_AUTHD_DEVICES__DESK__SPEED": "100"}).returncode == 0


def fitted(*verdicts, seconds=0):
    contact = [
        SimpleNamespace(electrode=f"E{number}", verdict=verdict, hint=f"mend the {verdict}")
        for number, verdict in enumerate(verdicts)
    ]
    return Status("desk", "headset", "streaming", "", seconds, contact)


@pytest.mark.parametrize(
    ("verdicts_at", "waited"),
    [
        (lambda second: ["good" if second >= 20 else "off_head"], 20),
        (lambda second: ["good", "mains"], 10),
        (lambda second: ["good" if second > 5 else "flat", "flat"], 15),
        (lambda second: ["noise"], 30),
    ],
)
def test_it_waits_for_contact_but_goes_ahead_with_any_live_electrode(verdicts_at, waited):
    statuses = (fitted(*verdicts_at(second), seconds=second) for second in range(100))
    assert await_contact(statuses).signal_seconds == waited


def said_of(status, **changes):
    result = {"passed": False, "missed": [], "extra": [], "repeats": 0, "gesture": "blink", "clarity": 0.7}
    result |= {"lag_seconds": 0.4, "picture_seconds": 1.5, "suggested_picture_seconds": 0.8}
    return " ".join(describe(Practice(**result | changes), status, lambda pace: f"AGAIN {pace:g}").split())


def test_each_finding_has_its_own_remedy():
    good = fitted("good")
    faint = said_of(good, finding="faint")
    assert "Blink more firmly, and keep still in between, or try a slow blink, a clench or a raised" in faint
    assert ("clarity was 70%" in faint, "AGAIN" in faint) == (True, False)
    assert "try a slow blink or a raised brow" in said_of(good, finding="faint", gesture="clench")
    others = said_of(good, finding="other_pictures", missed=["cat"], extra=["key"])
    assert "No answer came for cat. An answer came for key." in others
    assert said_of(good, finding="late", suggested_picture_seconds=4).endswith("AGAIN 4")
    slowest = said_of(good, finding="late", picture_seconds=15, suggested_picture_seconds=15)
    assert ("Answer sooner" in slowest, "AGAIN" in slowest) == (True, False)


def test_a_headset_is_not_said_to_work_on_noise_alone():
    nothing = {"finding": "no_gesture", "gesture": None, "lag_seconds": None}
    noisy = said_of(fitted("noise"), **nothing)
    assert ("works" in noisy, "E0: mend the noise." in noisy) == (False, True)
    assert "works, but its contact was poor" in said_of(fitted("good", "noise"), **nothing)
    assert "AGAIN" not in said_of(fitted("good"), **nothing, picture_seconds=6)
