"""Settings: a TOML file, overridden by the environment. docs/reference.md prints the descriptions."""

import base64
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal, Self, get_args
from urllib.parse import urlsplit

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)
from pydantic_settings import BaseSettings, PydanticBaseSettingsSource, SettingsConfigDict
from pydantic_settings import SettingsError as EnvironmentSettingsError

from authd.addresses import is_address, is_loopback
from authd.decision import PicturePolicy, PinPolicy
from authd.errors import SettingsError
from authd.pictures import DECK, FASTEST_PICTURE_SECONDS, SLOWEST_PICTURE_SECONDS, Deal
from authd.toml_files import read_toml
from drivers.config import DeviceConfig
from models.methods import METHODS

ENV_PREFIX = "EEG_AUTHD_"
SYSTEM_CONFIG = Path("/etc/eeg-authd/config.toml")
KEY_CREDENTIAL = "eeg-authd.key"
LOOSEST_FAR = 0.5
_WEBHOOK_KEY_BYTES = 24  # the least that Standard Webhooks allows
_DRIVERS = [each.model_fields["driver"].default for each in get_args(get_args(DeviceConfig)[0])]
# By pydantic's type of error, whose own messages speak of Python.
_COMPLAINTS = {
    "extra_forbidden": "unknown key",
    "missing": "is missing",
    "literal_error": "must be {expected}",
    "greater_than": "must be more than {gt}",
    "greater_than_equal": "must be at least {ge}",
    "less_than_equal": "must be at most {le}",
    "string_too_short": "must have at least {min_length} characters",
    "string_too_long": "must have at most {max_length} characters",
    "int_parsing_size": "is too large",
    "string_type": "must be text in quotes",
    "path_type": "must be a path in quotes",
    **dict.fromkeys(("bool_type", "bool_parsing"), "must be true or false"),
    **dict.fromkeys(("int_type", "int_parsing", "int_from_float"), "must be a whole number"),
    **dict.fromkeys(("float_type", "float_parsing"), "must be a number"),
    **dict.fromkeys(("list_type", "tuple_type"), "must be a list"),
    **dict.fromkeys(
        ("dict_type", "model_type", "model_attributes_type"), "must be a table of keys and values"
    ),
}
# What the pattern of each key asks for.
_FORMS = {
    "[key]": "the name must have at most 64 letters, digits, spaces, dots or dashes, and begin with a letter "
    "or digit",
    "address": "must be a Bluetooth address such as 00:55:DA:B0:00:01",
    "peers": "must list host names or IPv4 addresses, with no port",
    "consent": "must not be blank",
}
_HEADINGS = {"devices": "[devices.NAME]", "webhooks": "[[webhooks]]"}
_ONE_LINE = "must be one line of text, with no control characters"


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("must be a number")
    return value


Number = Annotated[float, BeforeValidator(_not_boolean), Field(allow_inf_nan=False)]
Count = Annotated[int, BeforeValidator(_not_boolean)]
TargetFar = Annotated[Number, Field(gt=0, le=LOOSEST_FAR)]
PictureSeconds = Annotated[Number, Field(ge=FASTEST_PICTURE_SECONDS, le=SLOWEST_PICTURE_SECONDS)]
DeviceName = Annotated[str, Field(pattern=r"^\w[\w .-]{0,63}$")]


def _bare_host(host: str) -> str:
    if not re.fullmatch(r"[\w.-]+|[0-9A-Fa-f]*(:[0-9A-Fa-f.]*){2,}", host):
        raise ValueError("give a name or an address alone, with no port, scheme or wildcard")
    return host


class _Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class ServerSettings(_Section):
    host: str = Field(
        default="127.0.0.1", min_length=1, description="The address to listen on. Any but loopback needs TLS."
    )
    port: Count = Field(default=8750, ge=1, le=65535, description="The port to listen on.")
    tls_cert: Path | None = Field(
        default=None,
        description="A PEM certificate for TLS. It must name the address that the commands connect to.",
    )
    tls_key: Path | None = Field(default=None, description="The certificate's PEM key.")
    allow_plain_http: bool = Field(
        default=False, description="Waives TLS, for use behind a proxy that adds it."
    )
    allowed_hosts: tuple[Annotated[str, AfterValidator(_bare_host)], ...] = Field(
        default=(),
        description="Host names that clients may use besides loopback. If you list none, a daemon on the "
        "network accepts any.",
    )

    @model_validator(mode="after")
    def _is_protected(self) -> Self:
        if (self.tls_cert is None) != (self.tls_key is None):
            raise ValueError("set both tls_cert and tls_key, or neither")
        if not (is_loopback(self.host) or self.tls_cert or self.allow_plain_http):
            raise ValueError(
                f"host {self.host!r} is beyond loopback, where tokens and PINs need TLS; "
                "set tls_cert and tls_key, or allow_plain_http = true"
            )
        return self

    @property
    def url(self) -> str:
        """Where a client on this machine finds the daemon."""
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(self.host, self.host)
        return f"{'https' if self.tls_cert else 'http'}://{f'[{host}]' if ':' in host else host}:{self.port}"


class StoreSettings(_Section):
    state_dir: Path = Field(
        default=Path("state"),
        description="The folder for the SQLite file. The installer sets this and `key_file`, and the "
        "systemd unit expects its values.",
    )
    url: str | None = Field(
        default=None, repr=False, description="A PostgreSQL database to use in place of SQLite."
    )
    key_file: Path | None = Field(
        default=None,
        description="The store's key, by default `eeg-authd.key` in `state_dir`. A systemd credential of "
        "that name overrides it.",
    )
    audit_days: Count = Field(default=365, ge=1, le=36500, description="How long the audit trail is kept.")

    @property
    def key_path(self) -> Path:
        """systemd's credential comes first, as the service cannot read the file that it was loaded from."""
        credentials = os.environ.get("CREDENTIALS_DIRECTORY")
        if credentials and Path(credentials, KEY_CREDENTIAL).exists():
            return Path(credentials, KEY_CREDENTIAL)
        return self.key_file or self.state_dir / KEY_CREDENTIAL


class PolicySettings(_Section):
    method: str = Field(
        default="population", description="How EEG is matched: the default matcher, or a published method."
    )
    rule: Literal["calibrated", "published"] = Field(
        default="calibrated",
        description="`published` uses the decision rule of the method's paper, and ignores `target_far` and "
        "`threshold`.",
    )
    target_far: TargetFar = Field(
        default=0.01,
        description="The share of impostor attempts that may pass. **Lower is stricter**, and rejects more "
        "rightful users. A target too low for the EEG alone needs the pictures, and one too low "
        "for both is refused.",
    )
    threshold: Number | None = Field(
        default=None,
        description="A fixed score to reach, in place of `target_far`; set only one. **Higher is "
        "stricter.** The daemon never adjusts it.",
    )
    priors: Path | None = Field(
        default=None, description="A folder of your own priors or answer model, in place of the shipped ones."
    )
    settle_seconds: Number = Field(
        default=2,
        ge=0,
        le=300,
        description="The time discarded at the start of each live capture. For a challenge, good contact "
        "before the request counts towards it.",
    )
    enroll_seconds: Number = Field(default=60, ge=2, le=600, description="The usable signal needed to enrol.")
    verify_seconds: Number = Field(
        default=10, ge=2, le=120, description="The usable signal needed before the first decision."
    )
    max_verify_seconds: Number = Field(
        default=30, ge=2, le=120, description="The most signal that an undecided attempt collects."
    )
    pin: PinPolicy = Field(
        default="fallback",
        description="With `fallback`, the headset or the PIN lets a user in. `required` needs both.",
    )
    pictures: PicturePolicy = Field(
        default="fallback",
        description="With `fallback`, a challenge passes by EEG or by pictures. With `required`, every "
        "verification is a challenge, and the EEG alone never passes. `off` refuses challenges.",
    )
    deck_size: Count = Field(
        default=len(DECK),
        ge=6,
        le=len(DECK),
        description="How many pictures are shown. **A change outdates everyone's pictures.**",
    )
    secret_size: Count = Field(
        default=5,
        ge=2,
        description="How many are dealt to each user, at most half the deck. A change outdates them too.",
    )
    picture_seconds: PictureSeconds = Field(
        default=1.5, description="The time for each picture, unless the request or the user has another."
    )
    allow_uploads: bool = Field(
        default=False, description="Lets clients verify or identify from a file, for tests and research."
    )
    replay_check: bool = Field(default=True, description="Turns on the replay guard.")
    max_visits: Count = Field(
        default=10,
        ge=2,
        le=50,
        description="The visits kept for each user and kind of headset. At the limit, the oldest that was "
        "learned at a sign-in goes, or else the oldest enrolment but the first.",
    )
    headset_failures: Count = Field(
        default=20,
        ge=1,
        description="The failed attempts allowed at one device in 15 minutes, across all users. An accept "
        "forgives those under the same id.",
    )

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.method not in METHODS:
            raise ValueError(f"unknown method {self.method!r}; choose from {', '.join(METHODS)}")
        if self.threshold is not None and "target_far" in self.model_fields_set:
            raise ValueError("set either target_far or threshold, not both")
        if self.max_verify_seconds < self.verify_seconds:
            raise ValueError("max_verify_seconds must be at least verify_seconds")
        if 2 * self.secret_size > self.deck_size:
            raise ValueError("secret_size must be at most half of deck_size")
        return self

    @property
    def deal(self) -> Deal:
        return Deal(self.secret_size, DECK[: self.deck_size])


class PagesSettings(_Section):
    title: str | None = Field(
        default=None,
        min_length=1,
        max_length=60,
        description="The name at the top of the kiosk page, in place of `EEG sign-in`.",
    )
    consent: str | None = Field(
        default=None,
        pattern=r"\S",
        max_length=10_000,
        description="What a person agrees to at enrolment, one point to a line, in place of the shipped "
        "text.",
    )
    wording: Path | None = Field(
        default=None, description="A file with your own or translated words for visitors."
    )


def _protected_url(url: str) -> str:
    if not is_address(url):
        raise ValueError("must be an address like https://door.example.org/open")
    parts = urlsplit(url)
    if parts.scheme == "http" and not is_loopback(parts.hostname or ""):
        raise ValueError("must be https, since beyond loopback the users' ids need TLS")
    return url


def _webhook_secret(secret: str) -> str:
    encoded = re.fullmatch(r"whsec_((?:[A-Za-z0-9+/]{4})+(?:[A-Za-z0-9+/]{2,3})?)={0,2}", secret)
    if not encoded or len(base64.b64decode(encoded[1] + "==")) < _WEBHOOK_KEY_BYTES:
        raise ValueError(
            f"must be whsec_ and {_WEBHOOK_KEY_BYTES} or more random bytes in base64; "
            "`echo whsec_$(openssl rand -base64 32)` makes one"
        )
    return secret


class WebhookSettings(_Section):
    """Add one such table for each application that is told of decisions."""

    url: Annotated[str, AfterValidator(_protected_url)] = Field(
        repr=False, description="Where to send them. Any address but loopback needs `https`."
    )
    secret: Annotated[str, AfterValidator(_webhook_secret)] = Field(
        repr=False, description="`whsec_`, followed by at least 24 random bytes in base64."
    )
    ca_file: Path | None = Field(
        default=None, description="A PEM certificate to trust, in place of the system's."
    )


class Settings(BaseSettings):
    """The settings are in `/etc/eeg-authd/config.toml`, or else in `~/.config/eeg-authd/config.toml`.

    Relative paths start at the file's folder. Environment variables such as `EEG_AUTHD_POLICY__PIN=required`
    override the file. Restart the daemon after a change. It refuses an unknown key or an invalid value.
    """

    model_config = SettingsConfigDict(env_prefix=ENV_PREFIX, env_nested_delimiter="__", frozen=True)

    server: ServerSettings = ServerSettings()
    store: StoreSettings = StoreSettings()
    devices: dict[DeviceName, DeviceConfig] = {}
    policy: PolicySettings = PolicySettings()
    pages: PagesSettings = PagesSettings()
    webhooks: list[WebhookSettings] = []

    @classmethod
    def settings_customise_sources(
        cls,
        settings_cls: type[BaseSettings],
        init_settings: PydanticBaseSettingsSource,
        env_settings: PydanticBaseSettingsSource,
        dotenv_settings: PydanticBaseSettingsSource,
        file_secret_settings: PydanticBaseSettingsSource,
    ) -> tuple[PydanticBaseSettingsSource, ...]:
        return env_settings, init_settings


def user_config() -> Path:
    """Where `eeg-authd setup` writes without root."""
    folder = os.environ.get("XDG_CONFIG_HOME") or os.path.expanduser("~/.config")
    return Path(folder, "eeg-authd", "config.toml")


def load_settings(path: Path | None) -> Settings:
    """Read `path`, else the system's file or the user's. Relative paths start at the file's folder."""
    path = path or next(filter(os.path.exists, (SYSTEM_CONFIG, user_config())), None)
    origin = f"in {path}" if path else "in the environment"
    values = read_toml(path, "settings") if path else {}
    _refuse_unknown_sections(values, origin)
    _refuse_null_characters(values, "", origin)
    try:
        settings = Settings(**values)
    except ValidationError as error:
        raise SettingsError(f"Bad setting {origin}: {describe_invalid(error.errors())}.") from None
    except RecursionError:
        raise SettingsError(f"Bad {ENV_PREFIX} variable: its name or value is nested too deeply.") from None
    except EnvironmentSettingsError as error:
        section = next((name for name in Settings.model_fields if f'"{name}"' in str(error)), "section")
        raise SettingsError(
            f"Bad {ENV_PREFIX}{section.upper()} variable: a list or a whole table must be given as JSON, "
            f"and a single setting as {ENV_PREFIX}SECTION__KEY."
        ) from None
    folder = path.absolute().parent if path else Path.cwd()
    return settings.model_copy(
        update={
            "server": _anchored(settings.server, folder),
            "store": _anchored(settings.store, folder),
            "policy": _anchored(settings.policy, folder),
            "pages": _anchored(settings.pages, folder),
            "webhooks": [_anchored(webhook, folder) for webhook in settings.webhooks],
            "devices": {name: _anchored(device, folder) for name, device in settings.devices.items()},
        }
    )


def describe_invalid(errors: Sequence[Mapping[str, Any]]) -> str:
    """Name each bad field, never its value, which may be a PIN or a password."""
    complaints: dict[str, list[str]] = {}
    for error in errors[:5]:
        where = ".".join(ascii(str(part)[:64])[1:-1] for part in _keys(error["loc"]))
        complaints.setdefault(where, []).append(_complaint(error))
    return "; ".join(
        f"{where}: " * bool(where) + " or ".join(dict.fromkeys(said)) for where, said in complaints.items()
    )


def _keys(location: Sequence[str | int]) -> list[str | int]:
    """Less the steps that pydantic adds: a device's driver, and which type of several it tried."""
    if len(location) > 2 and location[0] == "devices":
        return [*location[:2], *location[3:4]]
    return list(location)


def _complaint(error: Mapping[str, Any]) -> str:
    kind, facts = error["type"], dict(error.get("ctx", {}))
    if kind.startswith("union_tag"):
        problem = "is missing" if kind == "union_tag_not_found" else "is unknown"
        return f"driver {problem}; set it to one of {', '.join(_DRIVERS)}"
    if 0 < len(error["loc"]) <= 2 and error["loc"][0] in _HEADINGS and kind.endswith("_type"):
        return f"write each one under a heading {_HEADINGS[error['loc'][0]]}"
    if kind == "string_pattern_mismatch":
        return next((_FORMS[key] for key in reversed(error["loc"][-2:]) if key in _FORMS), _ONE_LINE)
    if kind == "string_too_short" and facts["min_length"] == 1:
        return "must not be empty"
    if kind in _COMPLAINTS:
        bounds = {name: f"{value:.10g}" for name, value in facts.items() if isinstance(value, float)}
        return _COMPLAINTS[kind].format_map(facts | bounds)
    return str(error["msg"]).removeprefix("Value error, ").replace("Input should", "must")


def _refuse_unknown_sections(values: Mapping[str, Any], origin: str) -> None:
    """pydantic-settings would obey keys like `_env_file`, and pass over a misspelt variable."""
    sections = Settings.model_fields
    for name in values:
        if name not in sections:
            raise SettingsError(f"Unknown key {name!r} {origin}; the sections are {', '.join(sections)}.")
    for variable in os.environ:
        section, nested, _ = variable.removeprefix(ENV_PREFIX).lower().partition("__")
        if not variable.startswith(ENV_PREFIX) or section in sections:
            continue
        if nested or section.startswith(tuple(sections)):
            raise SettingsError(f"Unknown variable {variable}; the form is {ENV_PREFIX}SECTION__KEY.")


def _refuse_null_characters(value: Any, key: str, origin: str) -> None:
    """TOML can spell one, but the system takes no path or host name that holds it."""
    if isinstance(value, str) and "\0" in value:
        raise SettingsError(f"Bad setting {origin}: {ascii(key)[1:-1]}: must not hold a null character.")
    if isinstance(value, list):
        value = dict(enumerate(value))
    if isinstance(value, dict):
        for name, item in value.items():
            _refuse_null_characters(item, f"{key}.{name}" if key else name, origin)


def _anchored(section: BaseModel, folder: Path) -> BaseModel:
    paths = {name: folder / os.path.expanduser(value) for name, value in section if isinstance(value, Path)}
    return section.model_copy(update=paths)
