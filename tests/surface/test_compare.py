"""The comparison reports each kind of break, and lets each kind of addition pass."""

from abc import abstractmethod
from dataclasses import make_dataclass

import pytest
from pydantic import Field, create_model

import authd.client
import drivers.source
from authd.cli.app import app
from authd.settings import PolicySettings
from models.methods.base import Method
from tools.surface.commands import read_commands
from tools.surface.compare import breaks
from tools.surface.python import entries_of, read_python_names
from tools.surface.schemas import SchemaReader
from tools.surface.snapshots import RELEASES, SEPARATOR, read_snapshot, write_snapshot

RELEASED = read_snapshot(RELEASES / "6ea1818.json")


def place_of(name):
    return tuple(name.split(SEPARATOR))


def changed(name, facts):
    """The release, with one entry added or with some of its facts replaced. None removes a fact."""
    merged = RELEASED.get(place_of(name), {}) | facts
    kept = {fact: value for fact, value in merged.items() if facts.get(fact, True) is not None}
    return RELEASED | {place_of(name): kept}


def names_in(report):
    return {sentence.partition(": ")[0] for sentence in report}


@pytest.mark.parametrize(
    "name",
    [
        "route > POST /verify",
        "route > GET /admin",
        "route > HEAD /healthz",
        "route > POST /verify > json > pin_only",
        "route > POST /enroll > form > rate",
        "route > POST /verify > 200 json > attempt_id",
        "route > GET /session > 200 json > policy > pin",
        "route > GET /users > query search",
        "event > GET /devices/{name}/cues > cue > seconds",
        "webhook > attempt.accepted > data > kiosk",
        "error > feed_gap",
        "reason > reject > wrong_pictures",
        "command > token revoke",
        "command > verify > --pin-only",
        "settings > policy > max_visits",
        "settings > devices > * > thinkgear > baud",
        "python > drivers.source.Lost",
        "python > authd.client.Client > verify > on_cue",
        "python > authd.client.ClientError > retry_after",
    ],
)
def test_a_deletion_is_reported_once(name):
    gone = place_of(name)
    remaining = {place: facts for place, facts in RELEASED.items() if place[: len(gone)] != gone}
    assert breaks(RELEASED, remaining) == [f"{name}: is gone"]


@pytest.mark.parametrize(
    ("name", "facts"),
    [
        ("route > POST /verify", {"roles": ["admin"]}),
        ("route > POST /verify > json > pin", {"required": True}),
        ("route > POST /verify > json > pin", {"accepts": ["string"]}),
        ("route > POST /verify > json > pin", {"longest": 32}),
        ("route > POST /verify > json > pin", {"shortest": 4}),
        ("route > POST /verify > json > pin", {"pattern": "^[0-9]+$"}),
        ("route > POST /verify > json > on_page", {"default": False}),
        ("route > POST /verify > json > new_field", {"required": True}),
        ("route > POST /enroll > json > mode", {"choices": ["new", "add"]}),
        ("route > POST /verify > 200 json > reason", {"gives": ["null", "string"]}),
        ("route > POST /verify > 200 json > reason", {"always": None}),
        ("route > POST /verify > 200 json > decision", {"values": ["yes", "no"]}),
        ("route > GET /attempts > 200 text/csv > time", {"position": 2}),
        ("error > poor_signal", {"status": 409}),
        ("command > verify > --token", {"variables": None}),
        ("command > verify > --new-flag", {"required": True}),
        ("command > record > --seconds", {"default": 30}),
        ("command > evaluate > --study", {"choices": ["stability"]}),
        ("settings > policy > picture_seconds", {"maximum": 4}),
        ("settings > policy > picture_seconds", {"minimum": None, "above": 1}),
        ("settings > policy > picture_seconds", {"accepts": ["integer"]}),
        ("settings > policy > headset_failures", {"maximum": 100}),
        ("settings > new_table", {"required": True}),
        ("python > authd.client.Client > verify > user_id", {"position": None}),
        ("python > authd.client.ClientError", {"bases": ["Exception", "BaseException"]}),
        ("python > models.methods.METHODS", {"keys": ["population"]}),
        ("python > models.methods.base.Method > score > new_argument", {"default": 1}),
    ],
)
def test_a_change_of_shape_is_reported(name, facts):
    assert names_in(breaks(RELEASED, changed(name, facts))) == {name}


@pytest.mark.parametrize(
    ("name", "facts"),
    [
        ("route > GET /new", {"roles": ["admin"]}),
        ("route > POST /verify > json > purpose", {"accepts": ["null", "string"], "longest": 64}),
        ("route > POST /verify > json > user_id", {"required": None, "longest": None}),
        ("route > POST /verify > 200 json > asked_by", {"gives": ["string"], "always": True}),
        ("route > POST /verify > 200 json > source", {"gives": ["string"]}),
        ("route > POST /enroll > json > mode", {"choices": ["new", "add", "replace", "merge"]}),
        ("error > new_code", {"status": 409}),
        ("command > verify > -p", {"default": False}),
        ("settings > policy > picture_seconds", {"minimum": 0.6, "maximum": 15}),
        ("settings > policy > picture_seconds", {"minimum": None, "above": 0}),
        ("settings > policy > max_visits", {"accepts": ["number"]}),
        ("settings > policy > pin", {"about": "Other words."}),
        ("python > authd.client.Client > verify > purpose", {"default": "none"}),
    ],
)
def test_an_addition_passes(name, facts):
    assert breaks(RELEASED, changed(name, facts)) == []


def test_a_new_table_may_have_required_keys():
    added = {("settings", "oidc"): {}, ("settings", "oidc", "issuer"): {"required": True}}
    assert breaks(RELEASED, RELEASED | added) == []


def test_a_snapshot_reads_back_without_its_descriptions(tmp_path):
    write_snapshot(tmp_path / "next.json", changed("error > not_found", {"about": "Some words."}))
    assert read_snapshot(tmp_path / "next.json") == RELEASED


# The tests below change real classes and commands, so that the readers are tried as well.


def test_a_method_may_gain_a_capability_but_not_an_abstract_one():
    class WithDefault(Method):
        def can_adapt(self) -> bool:
            return False

    class WithAbstract(Method):
        @abstractmethod
        def adapt(self) -> None: ...

    before = entries_of(("Method",), Method)
    assert breaks(before, entries_of(("Method",), WithDefault)) == []
    assert breaks(before, entries_of(("Method",), WithAbstract)) == ["Method > adapt: is new and required"]


def test_a_record_may_gain_a_field_only_at_its_end_and_with_a_default():
    def report(*fields):
        before = entries_of(("Record",), make_dataclass("Record", [("first", int)]))
        return names_in(breaks(before, entries_of(("Record",), make_dataclass("Record", fields))))

    assert report(("first", int), ("second", int, 0)) == set()
    assert report(("first", int), ("second", int)) == {"Record > __init__ > second"}
    assert report(("second", int, 0), ("first", int, 0)) == {"Record > __init__ > first"}
    assert report(("first", str)) == {"Record > __init__ > first", "Record > first"}


def test_a_listed_name_or_a_clients_method_that_is_deleted_is_reported(monkeypatch):
    before = read_python_names()
    monkeypatch.delattr(drivers.source, "Battery")
    monkeypatch.delattr(authd.client.Client, "visits")
    assert names_in(breaks(before, read_python_names())) == {
        "python > drivers.source.Battery",
        "python > authd.client.Client > visits",
    }


def test_a_command_that_is_deleted_is_reported(monkeypatch):
    before = read_commands()
    others = [each for each in app.registered_commands if each.callback.__name__ != "backup"]
    monkeypatch.setattr(app, "registered_commands", others)
    assert breaks(before, read_commands()) == ["command > backup: is gone"]


def test_a_setting_may_be_widened_but_not_narrowed():
    def entries(model):
        schema = model.model_json_schema()
        return SchemaReader(schema, is_input=True).entries(("policy",), schema)

    def report(**bounds):
        model = create_model("Policy", __base__=PolicySettings, picture_seconds=(float, Field(1.5, **bounds)))
        return names_in(breaks(entries(PolicySettings), entries(model)))

    assert report(ge=0.01, le=1000) == set()
    assert report(ge=1.4, le=1000) == {"policy > picture_seconds"}
