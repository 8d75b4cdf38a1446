import re
import tomllib
from typing import get_args

import pytest

from authd.settings import Settings, WebhookSettings, load_settings
from drivers.config import DeviceConfig
from tests.deploy.staging import DEPLOY, unit_values

EXAMPLE = DEPLOY / "config.toml"
PARAGRAPHS = EXAMPLE.read_text().split("\n\n")
SWITCHED_OFF = re.compile(r"^#(?=[\w\[])", re.MULTILINE)
OPTIONAL = {found[0]: text for text in PARAGRAPHS if (found := re.findall(r"^#\[*([\w.]+)", text, re.M))}
SECTIONS = {name: Settings.model_fields[name].annotation for name in ("server", "store", "policy", "pages")}


def test_it_agrees_with_the_unit():
    store, unit = load_settings(EXAMPLE).store, DEPLOY / "eeg-authd.service"
    assert [str(store.state_dir)] == [f"/var/lib/{name}" for name in unit_values(unit, "StateDirectory")]
    assert unit_values(unit, "LoadCredential") == [f"eeg-authd.key:{store.key_file}"]


@pytest.mark.parametrize("name", OPTIONAL)
def test_each_paragraph_loads_and_shows_defaults_unless_an_example(name, tmp_path):
    paragraph, file = OPTIONAL[name], tmp_path / "config.toml"
    file.write_text(EXAMPLE.read_text().replace(paragraph, SWITCHED_OFF.sub("", paragraph)))
    changes_something = load_settings(file).model_dump() != load_settings(EXAMPLE).model_dump()
    assert changes_something == paragraph.startswith("# Example.")


def test_no_setting_is_missing():
    shown = tomllib.loads(SWITCHED_OFF.sub("", EXAMPLE.read_text()))
    devices = shown.pop("devices").values()
    assert set(shown.pop("webhooks")[0]) == set(WebhookSettings.model_fields)
    assert {name: set(table) for name, table in shown.items()} == {
        name: set(section.model_fields) for name, section in SECTIONS.items()
    }
    for driver in get_args(get_args(DeviceConfig)[0]):
        tables = [table for table in devices if table["driver"] == driver.model_fields["driver"].default]
        assert set(driver.model_fields) - set().union(*tables) <= {"replay_check"}
    assert any("replay_check" in table for table in devices)
