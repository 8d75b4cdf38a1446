"""`eeg-authd practice` through a pty, with a wearer who reads its cues and answers with real cued blinks."""

import io
import re
import shlex
import sys
from contextlib import redirect_stderr
from random import Random
from types import SimpleNamespace

import pytest

from authd.cli import main
from tests.reading_head import ReadingHead

_CUE = re.compile(r"Practice \w+ (\d+) of (\d+): (\w+)(  <-- yours)?")


class Screen(io.StringIO):
    """Stands for stderr, and hands over each cue that is printed."""

    def __init__(self, on_cue):
        super().__init__()
        self._on_cue = on_cue

    def write(self, text):
        if cue := _CUE.fullmatch(text):
            self._on_cue(cue.groups())
        return super().write(text)


@pytest.fixture
def practice(monkeypatch, capsys):
    """Runs the command in this process, with a fixed order of cues and no time to read the explanation."""
    monkeypatch.setattr("authd.cli.practice.command._READING_SECONDS", 0)
    monkeypatch.setattr("authd.challenges.pictures.SystemRandom", lambda: Random(0))
    monkeypatch.setattr("authd.pictures.Deal.new_secret", lambda deal: list(deal.deck[: deal.secret_size]))

    def run(*arguments, on_cue):
        screen = Screen(on_cue)
        monkeypatch.setattr(sys, "argv", ["", *map(str, arguments)])
        with redirect_stderr(screen), pytest.raises(SystemExit) as stop:
            main()
        printed = capsys.readouterr().out
        return SimpleNamespace(
            status=stop.value.code or 0,
            said=" ".join(printed.split()),
            last_line=(printed or screen.getvalue()).splitlines()[-1],
        )

    return run


def site_for(new_site, head):
    return new_site(devices={"desk": head.settings}, settle_seconds=0.5)


@pytest.mark.parametrize("through_daemon", [False, True])
def test_a_real_blink_reads_well(through_daemon, practice, new_site, tmp_path):
    with ReadingHead(tmp_path) as head:
        site = site_for(new_site, head)
        if through_daemon:
            site.start_in_thread()
        flags = ["--config", site.config, "--token", site.token("enroll")]
        done = practice("practice", *flags, on_cue=head.cues.put)
    assert (done.status, done.said[:42]) == (0, "Your headset works. Your blink reads well."), done.said
    assert 0.3 < float(re.search(r"about ([\d.]+) s after", done.said)[1]) < 1
    assert re.search(r"users set USER --picture-seconds [\d.]+ .* policy\.picture_seconds", done.said)


def test_someone_who_makes_no_gesture_is_told_so(practice, new_site, tmp_path, monkeypatch):
    monkeypatch.setattr("authd.service.practice._LATE_WAIT_SECONDS", 0)
    with ReadingHead(tmp_path, answers=False) as head:
        site, port = new_site(settle_seconds=0.5), head.settings["port"]
        flags = ["--config", site.config, "--mindwave", port, "--token", site.admin_token]
        done = practice("practice", *flags, on_cue=head.cues.put)
    assert (done.status, done.said[:39]) == (1, "Your headset works. No gesture was seen"), done.said
    assert done.last_line.endswith(f"--mindwave {port} --token TOKEN --picture-seconds 6")


def test_a_late_wearer_reads_well_with_the_command_that_they_are_given(practice, new_site, tmp_path):
    with ReadingHead(tmp_path, late_seconds=1.7) as head:
        late = practice("practice", "--config", site_for(new_site, head).config, on_cue=head.cues.put)
        assert (late.status, "comes too late for 1.5 s" in late.said) == (1, True), late.said
        words = shlex.split(late.last_line)
        head.pace = float(words[-1])
        slower = practice(*words[words.index("practice") :], on_cue=head.cues.put)
    assert (slower.status, "Your blink reads well" in slower.said) == (0, True), slower.said


def test_a_headset_that_is_unplugged_during_the_cues_is_named(practice, new_site, tmp_path):
    with ReadingHead(tmp_path) as head:
        done = practice(
            "practice", "--config", site_for(new_site, head).config, on_cue=lambda _: head.unplug()
        )
    assert (done.status, done.said) == (2, "")
    assert done.last_line.startswith("eeg-authd: Device desk is unavailable: ")
