"""Nothing listens beyond loopback unless it was asked to."""

import json
import uuid
from contextlib import ExitStack

import numpy as np
import pytest

from drivers.files import read_recording
from drivers.files.edf import write_edf
from drivers.lsl.library import load_pylsl
from drivers.simulator import simulate, simulated_profile
from tests.forks import ForkedCommand
from tests.heads import Head
from tests.sites import ENVIRONMENT
from tests.sockets import beyond_loopback, listening
from tests.waiting import PATIENCE_SECONDS, eventually


@pytest.fixture
def tape(tmp_path):
    write_edf(tmp_path / "muse.edf", simulate("muse", 1, 5, seed=1))
    return tmp_path / "muse.edf"


@pytest.fixture
def launch(tmp_path):
    """Starts a command, and returns it with a function that waits for its first line of JSON."""
    with ExitStack() as running:

        def launch(*arguments):
            file = tmp_path / uuid.uuid4().hex
            with file.open("w") as output:
                command = ForkedCommand(arguments, ENVIRONMENT, stdout=output)
            running.callback(command.kill)

            def printed():
                eventually(lambda: "\n" in file.read_text() or command.poll() is not None)
                return json.loads(file.read_text())

            return command, printed

        yield launch


def test_a_daemon_with_simulated_and_replayed_muses_has_only_its_own_port(new_site, tape):
    # The first is the table that `setup --simulated muse` has always written.
    devices = {
        "desk": {"driver": "simulated", "headset": "muse"},
        "tape": {"driver": "replay", "file": str(tape), "loop": True},
    }
    site = new_site(devices=devices).start()
    for name in devices:
        site.await_device(name)
    sockets = [(protocol, str(address), port) for protocol, address, port in listening(site.process.pid)]
    assert sockets == [("tcp", "127.0.0.1", site.tables["server"]["port"])]


def test_a_daemon_searches_for_and_reads_a_local_stream_on_loopback(new_site, tmp_path):
    with Head(simulated_profile("muse"), tmp_path) as head:
        site = new_site(devices={"desk": head.settings, "door": {"driver": "lsl", "name": uuid.uuid4().hex}})
        site.start().await_device("desk")
        site.await_device("door", state="searching")
        assert "udp" in {protocol for protocol, _, _ in listening(site.process.pid)}
        assert not beyond_loopback(site.process.pid)


def test_the_search_for_headsets_stays_on_loopback(new_site, launch):
    command, _ = launch("devices", "--config", new_site().config)
    seen = set()

    def has_ended():
        seen.update(listening(command.pid))
        return command.poll() is not None

    eventually(has_ended)
    assert {str(address) for _, address, _ in seen} == {"127.0.0.1"}


def test_a_replay_is_open_to_the_network_only_if_asked(launch, tape):
    for flags, is_open in (([], False), (["--network"], True)):
        command, printed = launch("replay", tape, "--json", *flags)
        assert printed()["driver"] == "lsl"
        assert listening(command.pid)
        assert bool(beyond_loopback(command.pid)) == is_open


def test_another_program_reads_a_replay_with_liblsl_alone(launch, tape):
    pylsl, name = load_pylsl(), f"Müse <{uuid.uuid4().hex}>"
    _, printed = launch("replay", tape, "--json", "--speed", 50, "--loop", "--name", name)
    source_id = printed()["source_id"]
    assert not pylsl.resolve_bypred(f"source_id='{source_id}' and type='PPG'", timeout=0.3)
    (stream,) = pylsl.resolve_byprop("source_id", source_id, timeout=PATIENCE_SECONDS)
    inlet = pylsl.StreamInlet(stream, recover=False)
    info = inlet.info(PATIENCE_SECONDS)
    assert (info.name(), info.get_channel_labels()) == (name, ["TP9", "AF7", "AF8", "TP10"])
    expected = read_recording(tape).block.samples
    samples, stamps = inlet.pull_chunk(PATIENCE_SECONDS, len(expected))
    assert np.array_equal(samples, expected)
    assert np.diff(stamps) == pytest.approx(1 / 256)
    assert inlet.time_correction(PATIENCE_SECONDS) == pytest.approx(0, abs=5)
