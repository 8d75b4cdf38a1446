import pytest

from authd.errors import SettingsError
from authd.service.policy_check import check_policy
from authd.service.thresholds.in_force import Thresholds
from authd.settings import load_settings
from authd.store import thresholds
from models.methods.population import Population
from tests.sites import run_in_new_interpreter, toml_of

CLEAN = '# Café\n[server]\nport = 9000\n\n[devices.desk]\ndriver = "replay"\nfile = "a.edf"\n'


def load(folder, content):
    file = folder / "config.toml"
    file.write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_settings(file)


@pytest.mark.parametrize(
    ("text", "named"),
    [
        *((f"[policy]\ntarget_far = {value}", "target_far") for value in (0, -1, 1, 5, "nan", "true")),
        *((f"[policy]\nthreshold = {value}", "threshold") for value in ("nan", "-inf", '"high"')),
        ("[policy]\nthreshold = 1\ntarget_far = 0.01", "not both"),
        ("[policy]\nverify_seconds = 20\nmax_verify_seconds = 10", "max_verify_seconds"),
        ('[policy]\nmethod = "magic"', "population"),
        ('[policy]\npin = "maybe"', "pin"),
        ("[policy]\ntarget_frr = 0.01", "target_frr"),
        ("[polcy]", "polcy"),
        ("[server]\nport = 70000", "port"),
        ('[server]\nhost = "0.0.0.0"', "TLS"),
        ('[server]\nallowed_hosts = ["kiosk:8750"]', "no port"),
        ('[server]\ntls_cert = "a.pem"', "tls_key"),
        ('[devices.desk]\ndriver = "thinkgear"', "port"),
        ('[devices.desk]\ndriver = "emotiv"', "driver"),
        ("[policy]\ntarget_far = 0,01", "line 2"),
    ],
)
def test_a_senseless_setting_is_named(text, named, tmp_path):
    with pytest.raises(SettingsError, match=named):
        load(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (
            "[devices.a]",
            "devices.a: driver is missing; set it to one of thinkgear, muse, lsl, replay, simulated",
        ),
        ('[devices.a]\ndriver = "emotiv"', "devices.a: driver is unknown; set it to one of thinkgear, muse"),
        ('[devices]\ndriver = "muse"', "devices.driver: write each one under a heading [devices.NAME]"),
        ("[webhooks]", "webhooks: write each one under a heading [[webhooks]]"),
        ('[devices.a]\ndriver = "muse"', "devices.a.address: is missing"),
        ('[devices.a]\ndriver = "muse"\naddress = "x"', "devices.a.address: must be a Bluetooth address"),
        ('[devices.a]\ndriver = "lsl"\npeers = ["a:1"]', "devices.a.peers: must list host names"),
        ('[devices.a]\ndriver = "replay"\nfile = 1', "devices.a.file: must be a path in quotes"),
        ('[devices.a]\ndriver = "simulated"\nperson = 1.5', "person: must be a whole number or must be text"),
        ('[devices."a/b"]\ndriver = "lsl"', "devices.a/b: the name must have at most 64 letters"),
        ("server = 1", "server: must be a table"),
        ('[server]\nallowed_hosts = "a"', "server.allowed_hosts: must be a list"),
        ("[policy]\ntarget_far = 0", "policy.target_far: must be more than 0."),
        ('[pages]\nconsent = " "', "pages.consent: must not be blank"),
    ],
)
def test_a_bad_setting_is_explained_in_plain_words(text, said, tmp_path):
    with pytest.raises(SettingsError) as refusal:
        load(tmp_path, text)
    assert said in str(refusal.value)


def test_a_list_in_a_variable_is_explained(tmp_path, monkeypatch):
    monkeypatch.setenv("EEG_AUTHD_SERVER__ALLOWED_HOSTS", "kiosk")
    with pytest.raises(SettingsError, match=r"EEG_AUTHD_SERVER variable: a list .* as JSON"):
        load(tmp_path, CLEAN)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_files_as_windows_saves_them(encoding, tmp_path):
    assert load(tmp_path, CLEAN.replace("\n", "\r\n").encode(encoding)) == load(tmp_path, CLEAN)


def test_paths_start_at_the_file_and_the_environment_wins(tmp_path, monkeypatch):
    monkeypatch.setenv("EEG_AUTHD_SERVER__PORT", "9001")
    settings = load(tmp_path, CLEAN)
    assert settings.server.port == 9001
    assert (settings.store.state_dir, settings.devices["desk"].file) == (
        tmp_path / "state",
        tmp_path / "a.edf",
    )


@pytest.mark.parametrize(
    "variable", ["EEG_AUTHD_POLICY__TARGET", "EEG_AUTHD_POLICY_PIN", "EEG_AUTHD_POLCY__PIN"]
)
def test_a_misspelt_variable_is_refused(variable, tmp_path, monkeypatch):
    monkeypatch.setenv(variable, "required")
    with pytest.raises(SettingsError, match=r"[Uu]nknown"):
        load(tmp_path, CLEAN)


def test_plain_http_beyond_loopback_needs_saying_so(tmp_path):
    assert load(tmp_path, '[server]\nhost = "0.0.0.0"\nallow_plain_http = true').server.host == "0.0.0.0"


def test_a_target_beyond_the_data_stops_start_up(new_site):
    done = new_site(target_far=1e-7).run("serve")
    assert (done.returncode, len(done.stderr.splitlines())) == (2, 1)
    assert "target_far" in done.stderr


def test_a_loose_threshold_is_logged_with_what_it_implies(new_site, caplog):
    new_site(threshold=-1000).start_in_thread()
    warning = next(record.getMessage() for record in caplog.records if record.levelname == "WARNING")
    assert "false accept rate of about" in warning


def test_a_site_threshold_out_of_everyones_reach_is_pointed_out(new_site):
    site = new_site()
    with site.store() as store:
        settings, method = load_settings(site.config), Population()
        assert not any(remark.is_warning for remark in check_policy(settings, method, store))
        with store.write() as transaction:
            too_high = thresholds.Threshold(20, "automatic")
            Thresholds(method, settings.policy).save(transaction, "muse", 0.01, too_high, "test")
        (warning,) = (remark.text for remark in check_policy(settings, method, store) if remark.is_warning)
    assert "Hardly anyone can reach the muse threshold" in warning


def test_a_replay_of_unstated_kind_has_its_threshold_reported(new_site):
    site = new_site(devices={"a": {"driver": "simulated"}, "b": {"driver": "replay", "file": "muse.edf"}})
    with site.store() as store:
        remarks = check_policy(load_settings(site.config), Population(), store)
        assert any("The muse threshold" in remark.text for remark in remarks)


def test_a_command_reads_its_settings_once_so_they_may_be_piped_in(tmp_path):
    piped = {"input": toml_of({"store": {"state_dir": tmp_path}}), "cwd": tmp_path}
    for command in (["token", "create", "--role", "admin"], ["calibrate", "--reset"]):
        result = run_in_new_interpreter(*command, "--config", "/dev/stdin", **piped)
        assert result.returncode == 0, result.stderr
