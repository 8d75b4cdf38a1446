"""A site's own title, consent text and translation."""

import json
import re
import string
from pathlib import Path

import pytest
from playwright.sync_api import expect

from authd.errors import SettingsError
from authd.pictures import DECK
from authd.settings import PagesSettings
from authd.wording import SHIPPED_FILE, load_wording
from models.quality import Verdict
from tests.challenges import CALM_PERSON
from tests.pages.browsing import PIN, wear

SHIPPED = load_wording(PagesSettings())
HEBREW = str.maketrans(string.ascii_letters, 2 * "".join(map(chr, range(0x5D0, 0x5D0 + 26))))
# Notes all that is shown or read aloud within an element in Hebrew, apart from the letter keys.
READER = """
window.read = new Set();
new MutationObserver(() => {
  for (const element of document.querySelectorAll("body :lang(he):not(noscript, .keys :not(.special))")) {
    for (const node of element.childNodes) if (node.nodeType === Node.TEXT_NODE) read.add(node.data);
    for (const name of ["aria-label", "placeholder", "alt", "title"]) read.add(element.getAttribute(name));
  }
}).observe(document, { subtree: true, childList: true, attributes: true, characterData: true });
"""


def texts_of(table, prefix=""):
    for key, value in table.items():
        if isinstance(value, dict):
            yield from texts_of(value, f"{prefix}{key}.")
        elif isinstance(value, str):
            yield prefix + key, value


def translated(text):
    return re.sub(r"(\{\w+\})|\w+", lambda found: found[1] or found[0].translate(HEBREW), text)


def english_read(tab):
    return set(re.findall(r"[A-Za-z][\w-]*", tab.page.evaluate("[...read].join(' ')")))


def load(tmp_path, text, encoding="utf-8", **settings):
    file = tmp_path / "wording.toml"
    file.write_text(text, encoding)
    return load_wording(PagesSettings(wording=file, **settings))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_sites_file_is_laid_over_the_shipped_one(tmp_path, encoding):
    text = 'title = "Tür"\n[rejected]\ntries_left.few = "{count} próby"\ntries_left.other = "{count} prób"'
    wording = load(tmp_path, text, encoding, consent=" One. \r\n\r\nTwo {as typed}.")
    assert wording["title"] == "Tür"
    assert wording["rejected"]["tries_left"] == {"few": "{count} próby", "other": "{count} prób"}
    assert wording["rejected"]["must_wait"] == SHIPPED["rejected"]["must_wait"]
    assert wording["site_consent"] == ["One.", "Two {as typed}."]
    assert load(tmp_path, text, encoding, title="Lab")["title"] == "Lab"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("title = ", "not valid TOML"),
        ("\0\1\2", "not text"),
        ('buttons.cancle = "x"', "unknown key 'buttons.cancle'"),
        ("buttons.cancel = 3", "buttons.cancel must be text"),
        ('buttons.cancel.other = "x"', "buttons.cancel must be text"),
        ('buttons = "x"', "buttons must be a table"),
        ('welcome.title = "Hallo, {nmae}"', "unknown placeholder '{nmae}'; it takes {name}"),
        ('rejected.tries_left.one = "x"', "needs the plural form 'other'"),
        ('rejected.tries_left.lots = "x"', "unknown plural form 'lots'"),
        ('language = "de_DE"', "language must be a tag"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, text, cause):
    with pytest.raises(SettingsError, match=re.escape(cause)):
        load(tmp_path, text)


def test_the_wording_file_of_release_6ea1818_still_loads(tmp_path):
    text = (Path(__file__).parent / "wording-6ea1818.toml").read_text()
    wording = load(tmp_path, text)
    assert wording["gestures"]["blink"]["name"] == "Slow blink"
    assert wording["lesson"]["pace"] == SHIPPED["lesson"]["pace"]


def test_the_daemon_does_not_start_without_its_wording_file(new_site):
    site = new_site()
    site.tables["pages"] = {"wording": "lost.toml"}
    site.configure()
    with pytest.raises(SettingsError, match=r"Cannot read the wording file .*lost\.toml"):
        site.start_in_thread()


def test_every_picture_fault_and_key_that_a_script_names_has_words():
    assert tuple(SHIPPED["pictures"]) == DECK
    assert {*SHIPPED["contact"]["faults"], "good"} == {verdict.label for verdict in Verdict}
    patterns = ("kiosk/*.js", "common/*.js", "admin/lesson*.js", "admin/consent.js")
    scripts = "".join(file.read_text() for each in patterns for file in SHIPPED_FILE.parent.glob(each))
    named = set(re.findall(rf'"((?:{"|".join(SHIPPED)})\.[a-z_.]+)"', scripts))
    assert len(named) > 50
    assert named <= {key.removesuffix(".other") for key, _ in texts_of(SHIPPED)}


def test_a_translation_leaves_no_english_before_a_visitor(new_site, tab, tmp_path):
    texts = {key: translated(text) for key, text in texts_of(SHIPPED)} | {"language": "he"}
    (tmp_path / "he.toml").write_text("\n".join(f"{key} = {json.dumps(text)}" for key, text in texts.items()))
    desk = {"driver": "simulated", "speed": 25, "person": CALM_PERSON}
    site = new_site(devices={"desk": desk}, enroll_seconds=20, deck_size=6, secret_size=2, threshold=1000)
    site.tables["pages"] = {"wording": tmp_path / "he.toml", "title": "<b>1</b>"}
    site.configure(max_verify_seconds=10)
    site.start_in_thread()
    tab.page.add_init_script(READER)

    def tap(*labels):
        tab.tap(*map(translated, labels))

    def sees(text):
        tab.sees(translated(text))

    tab.page.goto(f"{site.url}/admin#token={site.admin_token}")
    tab.tap("Enrol")
    tab.field("User ID").fill("42")
    for label in ("New PIN", "PIN again"):
        tab.field(label).fill(PIN)
    tab.tap("Continue")
    sees("for 20 seconds or a little more")
    tab.page.get_by_role("checkbox").check()
    tap("Continue", "Start")
    tab.tap("Deal the pictures")
    wear(site, CALM_PERSON)
    tap("I know them", "Try: jaw clench", "Start")
    sees("No gesture was seen")
    tap("Try another gesture")
    sees("Not seen")
    tap("Faster")
    sees("It is saved.")
    tap("Skip to the practice", "Start")
    sees("of 2 passes")
    assert english_read(tab) == {"Fp1"}

    tab.page.goto(f"{site.url}/#token={site.kiosk_token}")
    expect(tab.page).to_have_title("<b>1</b>")
    expect(tab.page.locator(".brand")).to_have_text("<b>1</b>")
    expect(tab.page.locator("html[lang=he]")).to_have_attribute("dir", "rtl")
    tap("4", "2", "Continue", "Start")
    sees("4 tries are left")
    wear(site, None)
    tap("Try the headset again", "I have no pictures")
    sees("Do as the screen says")
    sees("no skin contact")
    tap("Start")
    sees("This is not a rejection.")
    tap("Use my PIN", *PIN, "Confirm")
    sees("Confirmed by PIN.")
    assert english_read(tab) == {"Fp1", "desk", "b"}


def test_a_sites_consent_text_replaces_the_shipped_points(new_site, tab):
    site = new_site(devices={"desk": {"driver": "simulated"}})
    site.tables["pages"] = {"consent": "We keep <i>little</i>.\n\nAsk {us}."}
    site.configure()
    tab.open_admin(site.start_in_thread())
    tab.tap("Enrol")
    tab.field("User ID").fill("reader")
    tab.tap("Continue")
    expect(tab.page.get_by_role("listitem")).to_have_text(["We keep <i>little</i>.", "Ask {us}."])
