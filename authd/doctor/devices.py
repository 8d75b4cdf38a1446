"""Checks the configured devices: that each has a headset of its own, can open it, and gets a good signal."""

import grp
import os
import pwd
import stat
from collections.abc import Iterator
from concurrent.futures import Future
from pathlib import Path
from threading import Thread

from authd.capture.checkup import check_up
from authd.capture.devices import running
from authd.capture.diagnosis import judge_of_streams
from authd.doctor.findings import Finding, guarded
from authd.service.devices.checkups import ask_for_checkup
from authd.service.devices.states import read_state
from authd.settings import Settings
from drivers.config import ThinkGearConfig
from drivers.sameness import pairs_with_one_headset

_ARE_TWINS = "are the same headset; remove one from the settings, or give it another address, port or stream."


def examine_devices(settings: Settings, daemon: Finding) -> Iterator[Finding]:
    """Yield what is found of each device, given what was found of the daemon."""
    if not settings.devices:
        yield Finding("devices", "failed", "None is configured; `eeg-authd setup` adds one.")
        return
    twin_of = {later: earlier for earlier, later in pairs_with_one_headset(settings.devices)}
    # Side by side, since each listens for a while.
    under_way = {
        name: _in_background(guarded(f"device {name}", _device(name, settings, daemon)))
        for name in settings.devices
        if name not in twin_of
    }
    for name in settings.devices:
        if name in twin_of:
            yield Finding(f"device {name}", "failed", f"{twin_of[name]} and {name} {_ARE_TWINS}")
        else:
            yield from under_way[name].result()


def _in_background(findings: Iterator[Finding]) -> Future[list[Finding]]:
    """Collect the findings on a thread. Unlike a pool's, it does not hold the command up after Ctrl-C."""
    collected = Future[list[Finding]]()

    def collect() -> None:
        try:
            collected.set_result(list(findings))
        except Exception as error:
            collected.set_exception(error)

    Thread(target=collect, name="doctor", daemon=True).start()
    return collected


def _device(name: str, settings: Settings, daemon: Finding) -> Iterator[Finding]:
    check, config = f"device {name}", settings.devices[name]
    port = Path(config.port) if isinstance(config, ThinkGearConfig) and config.port else None
    if port and port.is_char_device() and (problem := _access_problem(port, settings.store.state_dir)):
        yield Finding(check, "failed", problem)
    # A daemon that fails, as when its store is down, still holds its headsets.
    elif daemon.status == "ok" or (daemon.status == "failed" and read_state(settings, name)):
        yield _as_the_daemon_sees(check, name, settings)
    else:
        judge = judge_of_streams(settings.policy.priors)
        with running(name, config) as device:
            checkup = check_up(device, judge)
        yield Finding(check, checkup.status, checkup.detail)


def _as_the_daemon_sees(check: str, name: str, settings: Settings) -> Finding:
    seen = read_state(settings, name)
    if seen is None:
        remedy = "restart it if the settings have changed, or ask it with `eeg-authd devices --token`"
        return Finding(check, "warning", f"The daemon shows no device with these settings; {remedy}.")
    if checkup := ask_for_checkup(settings, name):
        return Finding(check, checkup.status, f"The daemon has it. {checkup.detail}")
    state, detail = seen
    remedy = "Run doctor with sudo, and restart the daemon if it was upgraded"
    return Finding(
        check,
        "warning" if state == "streaming" else "failed",
        f"The daemon has it. {detail} It gave no check of the signal. {remedy}.",
    )


def _access_problem(port: Path, state_dir: Path) -> str | None:
    """Root can open anything, so root asks on behalf of the service: the owner of the state folder."""
    uid = state_dir.stat().st_uid if os.geteuid() == 0 and state_dir.exists() else os.geteuid()
    node = port.stat()
    try:
        account, group = pwd.getpwuid(uid), grp.getgrgid(node.st_gid).gr_name
    except KeyError:
        return None
    in_group = node.st_gid in os.getgrouplist(account.pw_name, account.pw_gid)
    bits = stat.S_IMODE(node.st_mode) >> (6 if node.st_uid == uid else 3 if in_group else 0)
    if os.access(port, os.R_OK | os.W_OK) if uid == os.geteuid() else bits & 6 == 6:
        return None
    joining_helps = node.st_gid != 0 and node.st_mode & 0o060 == 0o060
    fix = f"run `usermod -aG {group} {account.pw_name}`" if joining_helps else "install the udev rule"
    return f"{account.pw_name} may not open {port}; {fix}, then restart."
