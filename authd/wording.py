"""The words that visitors read: the shipped file, with a site's own laid over it."""

import re
from pathlib import Path
from typing import Any

from authd.errors import SettingsError
from authd.settings import PagesSettings
from authd.toml_files import read_toml

Wording = dict[str, Any]

SHIPPED_FILE = Path(__file__).parent / "pages" / "wording.toml"
_PLURAL_FORMS = ("zero", "one", "two", "few", "many", "other")
_PLACEHOLDER = re.compile(r"\{[^{}]*\}")
# Language, script, region, variant and digits. A browser throws on a tag that is not well formed.
_LANGUAGE = re.compile(
    r"[a-z]{2,3}(-[a-z]{4})?(-[a-z]{2}|-\d{3})?(-[a-z\d]{5,8})?(-u-nu-[a-z]{3,8})?", re.ASCII | re.IGNORECASE
)


def load_wording(pages: PagesSettings) -> Wording:
    """`site_consent` in the result lists the site's own consent points, if it has any."""
    wording = read_toml(SHIPPED_FILE, "wording")
    if pages.wording:
        try:
            wording = _merged(wording, read_toml(pages.wording, "wording"), "")
            if not _LANGUAGE.fullmatch(wording["language"]):
                raise ValueError("language must be a tag such as de or pt-BR")
        except ValueError as error:
            raise SettingsError(f"Bad wording in {pages.wording}: {error}.") from None
    points = [line.strip() for line in (pages.consent or "").splitlines() if line.strip()]
    return wording | {"title": pages.title or wording["title"], "site_consent": points}


def _merged(shipped: Wording, own: Wording, prefix: str) -> Wording:
    merged = dict(shipped)
    for key, value in own.items():
        name = prefix + key
        if key not in shipped:
            raise ValueError(f"unknown key {name!r}; {SHIPPED_FILE} has them all")
        original = shipped[key]
        if isinstance(original, str) or "other" in original:
            # Plural forms are replaced as a whole, or an English one would show through.
            _check_text(name, value, original if isinstance(original, str) else original["other"])
            merged[key] = value
        elif isinstance(value, dict):
            merged[key] = _merged(original, value, f"{name}.")
        else:
            raise ValueError(f"{name} must be a table")
    return merged


def _check_text(name: str, value: object, original: str) -> None:
    known = _PLACEHOLDER.findall(original)
    forms = value if isinstance(value, dict) and "{count}" in known else {"other": value}
    for form, text in forms.items():
        if form not in _PLURAL_FORMS:
            raise ValueError(f"{name} has the unknown plural form {form!r}; use {', '.join(_PLURAL_FORMS)}")
        if not isinstance(text, str):
            raise ValueError(f"{name} must be text in quotes")
        for placeholder in _PLACEHOLDER.findall(text):
            if placeholder not in known:
                allowed = ", ".join(known) or "none"
                raise ValueError(f"{name} has the unknown placeholder {placeholder!r}; it takes {allowed}")
    if "other" not in forms:
        raise ValueError(f"{name} needs the plural form 'other'")
