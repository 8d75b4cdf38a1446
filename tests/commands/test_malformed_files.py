"""Whatever a file holds, a command that reads it answers in one plain line, and never with a traceback."""

import codecs
import io
import json
import os
import zipfile

import numpy as np
import pytest

from authd.service.devices.states import read_state
from authd.settings import load_settings
from authd.wording import load_wording
from models.errors import PriorError
from models.population.prior import SHIPPED, Prior
from tests.sites import run_command

DEPTH = 5000
DIGITS = "9" * 5000
DIRECTORY, HUGE = "a directory", "a huge file"
UNREADABLE = {
    "nested": b"[" * DEPTH,
    "long number": DIGITS.encode(),
    "not text": bytes(range(256)),
    DIRECTORY: DIRECTORY,
    HUGE: HUGE,
}
# Each with what its message must say.
BAD_TOML = {
    "nested lists": ("title = " + "[" * DEPTH, "nested too deeply"),
    "nested and closed": ("title = " + "[" * DEPTH + "]" * DEPTH, "nested too deeply"),
    "nested a little less": ("title = " + "[" * 200 + "]" * 200, "nested too deeply"),
    "nested tables": ("title = " + "{a = " * DEPTH, "nested too deeply"),
    "dotted key": ("a." * DEPTH + "a = 1", "nested too deeply"),
    "dotted heading": ("[" + "a." * DEPTH + "a]", "nested too deeply"),
    "long number": (f"[policy]\nheadset_failures = {DIGITS}", "too many digits"),
    "long hex number": (f"[policy]\nheadset_failures = 0x{DIGITS}", "too many digits"),
    "number beyond a float": (f"[policy]\nthreshold = {DIGITS[:400]}", "too many digits"),
    "not text": (bytes(range(256)), "not text"),
    DIRECTORY: (DIRECTORY, "Is a directory"),
    HUGE: (HUGE, "larger than"),
}


def each_of(cases):
    return pytest.mark.parametrize("case", cases.values(), ids=cases)


def put(path, content):
    path.parent.mkdir(exist_ok=True)
    path.unlink(missing_ok=True)
    if content is DIRECTORY:
        path.mkdir()
    elif content is HUGE:
        path.touch()
        os.truncate(path, 1 << 40)  # which takes no room on the disk
    else:
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    path.chmod(0o700)
    return path


def refusal(done):
    """Return the one short line with which a command failed. The daemon may have begun its log before it."""
    lines = [line for line in done.stderr.splitlines() if " INFO " not in line]
    assert (done.returncode, len(lines)) == (2, 1), done.stderr[-500:]
    assert len(lines[0]) < 500
    return lines[0]


@each_of(BAD_TOML)
@pytest.mark.parametrize("name", ["config.toml", "wording.toml"])
def test_settings_and_wording(name, case, new_site):
    content, cause = case
    site = new_site()
    site.tables["pages"] = {"wording": "wording.toml"}
    site.configure()
    file = put(site.folder / name, content)
    said = refusal(site.run("serve"))
    assert str(file) in said
    assert cause in said


def test_setup_leaves_nested_settings_as_they_are(tmp_path):
    file = put(tmp_path / "config.toml", "a = " + "[" * DEPTH)
    assert "nested too deeply" in refusal(run_command("setup", "--simulated", "muse", "--config", file))
    assert list(tmp_path.iterdir()) == [file]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(("text", "title"), [("", "EEG sign-in"), ('title = "Café"', "Café")])
def test_wording_as_an_editor_saves_it_is_read(text, title, encoding, tmp_path):
    put(tmp_path / "wording.toml", text.encode(encoding))
    config = put(tmp_path / "config.toml", '[pages]\nwording = "wording.toml"'.encode(encoding))
    assert load_wording(load_settings(config).pages)["title"] == title


@pytest.mark.parametrize(
    "setting", ["pages.wording", "store.state_dir", "store.key_file", "policy.priors", "server.host"]
)
def test_a_null_character_in_a_setting(setting, tmp_path):
    config = put(tmp_path / "config.toml", f'server.allow_plain_http = true\n{setting} = "a\\u0000"')
    assert setting in refusal(run_command("serve", "--config", config))


@each_of(
    {
        "nested list": {"EEG_AUTHD_WEBHOOKS": "[" * DEPTH},
        "nested field": {"EEG_AUTHD_SERVER__ALLOWED_HOSTS": "[" * DEPTH},
        "nested name": {"EEG_AUTHD_POLICY" + "__A" * DEPTH: "1"},
        "long number": {"EEG_AUTHD_POLICY__HEADSET_FAILURES": DIGITS},
        "long number in JSON": {"EEG_AUTHD_POLICY": f'{{"headset_failures": {DIGITS}}}'},
        "not text": {"EEG_AUTHD_PAGES__TITLE": os.fsdecode(b"\xff")},
    }
)
def test_settings_in_the_environment(case, tmp_path):
    config = put(tmp_path / "config.toml", "[policy]\npin = 'off'")
    assert "Bad " in refusal(run_command("users", "list", "--config", config, "--token", "t", env=case))


@each_of(UNREADABLE | {"empty": b""})
def test_the_key_file(case, new_site):
    site = new_site()
    assert str(put(site.key_file, case)) in refusal(site.run("token", "list"))


def test_a_key_file_that_an_editor_saved_with_a_mark_still_opens_the_store(new_site):
    site = new_site()
    site.key_file.write_bytes(codecs.BOM_UTF8 + site.key_file.read_bytes().replace(b"\n", b"\r\n"))
    done = site.run("token", "list")
    assert done.returncode == 0, done.stderr


@each_of({name: UNREADABLE[name] for name in ("not text", DIRECTORY, HUGE)} | {"empty": b""})
def test_a_token_file(case, new_site):
    site = new_site()
    file = put(site.folder / "a.token", case)
    assert "token" in refusal(site.run("users", "list", "--token-file", file))


def test_setup_names_a_huge_token_file(tmp_path, tcp_port):
    file, config = put(tmp_path / "admin.token", HUGE), tmp_path / "config.toml"
    done = run_command("setup", "--simulated", "muse", "--port", tcp_port, "--config", config)
    assert f"{file}: it is larger than" in refusal(done)


@each_of(
    UNREADABLE
    | {
        "empty": b"",
        "a number": b"1",
        "a list": b"[1]",
        "no list of three": b'{"desk": 1}',
        "too short a list": b'{"desk": ["streaming"]}',
    }
)
def test_a_damaged_state_file_counts_as_none(case, new_site):
    site = new_site(devices={"desk": {"driver": "simulated"}})
    settings = load_settings(site.config)
    put(settings.store.state_dir / f"devices-{settings.server.port}.json", case)
    assert read_state(settings, "desk") is None


@each_of(UNREADABLE | {"empty": b"", "long day": f"path,person,role,day\nmanifest.csv,a,enroll,{DIGITS}"})
def test_a_manifest(case, tmp_path):
    assert "manifest.csv" in refusal(run_command("evaluate", put(tmp_path / "manifest.csv", case)))


def npy(value):
    saved = io.BytesIO()
    np.save(saved, value)
    return saved.getvalue()


def npy_with_header(header):
    return b"\x93NUMPY\x01\x00" + len(header).to_bytes(2, "little") + header.encode()


def prior_with(member, content):
    changed = io.BytesIO()
    with zipfile.ZipFile(SHIPPED / "mindwave.npz") as shipped, zipfile.ZipFile(changed, "w") as archive:
        for name in shipped.namelist():
            archive.writestr(name, content if name == f"{member}.npy" else shipped.read(name))
    return changed.getvalue()


def recipe_with(**changes):
    with np.load(SHIPPED / "mindwave.npz") as shipped:
        return npy(json.dumps(json.loads(str(shipped["recipe"])) | changes))


@each_of(
    UNREADABLE
    | {
        "empty": b"",
        "nested recipe": prior_with("recipe", npy("[" * DEPTH)),
        "long number in the recipe": prior_with("recipe", npy(DIGITS)),
        "number beyond a float": prior_with("recipe", recipe_with(scale=int(DIGITS[:400]))),
        "text for a number": prior_with("recipe", recipe_with(scale="high")),
        "no number": prior_with("recipe", recipe_with(scale=float("nan"))),
        "no array": prior_with("mean", b"text"),
        "nested header": prior_with("mean", npy_with_header("[" * DEPTH)),
        "huge array": prior_with(
            "mean", npy_with_header(str({"descr": "<f8", "fortran_order": False, "shape": (1 << 50,)}))
        ),
    }
)
def test_a_prior(case, new_site):
    site = new_site(priors="priors")
    assert str(put(site.folder / "priors/mindwave.npz", case)) in refusal(site.run("serve"))


def test_a_prior_is_not_unpacked_beyond_a_limit(monkeypatch):
    monkeypatch.setattr("models.population.prior._LARGEST_UNPACKED_BYTES", 100_000)
    with pytest.raises(PriorError, match="too large"):
        Prior.load(SHIPPED / "muse.npz")


def xdf_with(description, channel_count=1):
    header = (
        f"<info><name>a</name><type>EEG</type><channel_count>{channel_count}</channel_count>"
        "<nominal_srate>512</nominal_srate><channel_format>float32</channel_format>"
        f"<desc><channels><channel><label>raw</label></channel></channels>{description}</desc></info>"
    )
    one_sample = b"\x01\x01" + bytes(5)
    chunks = [b"\x02\x00" + bytes(4) + header.encode(), b"\x03\x00" + bytes(4) + one_sample]
    return b"XDF:" + b"".join(b"\x04" + len(chunk).to_bytes(4, "little") + chunk for chunk in chunks)


@each_of(
    UNREADABLE
    | {
        "empty": b"",
        "only a mark": codecs.BOM_UTF8,
        "nested JSON": '{"rawEeg":' * DEPTH,
        "long number in JSON": f'{{"rawEeg": {DIGITS}}}\n' * 50,
        "nested XML": xdf_with("<a>" * 100_000 + "</a>" * 100_000),
        "long number in XML": xdf_with("", channel_count=DIGITS),
    }
)
def test_a_recording(case, tmp_path):
    assert "file" in refusal(run_command("inspect", put(tmp_path / "recording", case)))


@each_of({name: case for name, case in UNREADABLE.items() if case is not HUGE} | {"empty": b""})
def test_a_backup(case, new_site):
    site = new_site()
    file = put(site.folder / "backup.db", case)
    assert str(file) in refusal(site.run("restore", file, "--yes"))
