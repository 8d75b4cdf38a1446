"""A browser tab, used as a person would use it."""

import time
from urllib.parse import urlsplit

from playwright.sync_api import expect

from authd.store import codes, tokens
from tests.sites import eventually

PIN = "2468"
SCREENS = [(800, 480), (1280, 800), (1920, 1080), (480, 800), (1080, 1920)]

# Notes each tone, speech and fade, and lets a test move the clocks on without firing timers.
# The kiosk's clock otherwise stands still, so that on a slow machine no screen goes on before its test does.
# The pause for the chime before a challenge, of 0.78 s, takes no time. Nor does the half second for which
# the admin page ignores a second tap, unless a test sets `doubleTapMs`.
_INSTRUMENTS = """
window.tones = [];
const start = OscillatorNode.prototype.start;
OscillatorNode.prototype.start = function (at) { tones.push(this.frequency.value); start.call(this, at); };
window.spokenSeconds = [];
const speak = AudioBufferSourceNode.prototype.start;
AudioBufferSourceNode.prototype.start = function () {
  spokenSeconds.push(this.buffer.duration);
  speak.call(this);
};
window.fades = 0;
const fade = AudioParam.prototype.setTargetAtTime;
AudioParam.prototype.setTargetAtTime = function (...how) { fades += 1; return fade.apply(this, how); };
window.skipped = 0;
const now = Date.now;
Date.now = () => now() + skipped;
performance.now = () => skipped;
const later = setTimeout;
window.doubleTapMs = 0;
window.setTimeout = (action, ms) => later(action, ms > 700 && ms < 800 ? 0 : ms === 500 ? doubleTapMs : ms);
"""
# Notes each picture that is shown, and anything at all that changes while a challenge is on the screen.
WATCH = """() => {
  Object.assign(window, { shown: [], changes: 0 });
  new MutationObserver((records) => {
    if (!document.querySelector(".challenge")) return;
    changes += records.filter(({ target }) => target.tagName !== "MAIN").length;
    const added = records.flatMap(({ addedNodes }) => [...addedNodes]);
    shown.push(...added.filter((node) => node.naturalWidth).map(({ src }) => src.match(/(\\w+).svg/)[1]));
  }).observe(document.body, { subtree: true, childList: true, attributes: true, characterData: true });
}"""


class Tab:
    def __init__(self, page):
        self.page, self.faults, self.origins = page, [], set()
        page.add_init_script(_INSTRUMENTS)
        page.on("pageerror", lambda error: self.faults.append(str(error)))
        page.on("console", self._note_message)
        page.on("request", self._note_request)

    def open_kiosk(self, site, more=""):
        self.page.goto(f"{site.url}/#token={site.kiosk_token}{more}")
        self.sees_start()

    def open_admin(self, site, more=""):
        self.page.goto(f"{site.url}/admin#token={site.admin_token}{more}")
        self.sees_heading("Users")

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def field(self, label):
        return self.page.get_by_label(label, exact=True)

    def row(self, text):
        return self.page.get_by_role("row").filter(has_text=text)

    def tap(self, *names):
        for name in names:
            self.button(name).tap()

    def enter(self, text):
        self.page.keyboard.insert_text(text)
        self.page.keyboard.press("Enter")

    def show_badge(self, text):
        """Each key carries its own time, so that a loaded machine does not slow the reader down."""
        session, began = self.page.context.new_cdp_session(self.page), time.time() + 1
        for index, character in enumerate(text + "\r"):
            key = {"key": "Enter", "windowsVirtualKeyCode": 13} if character == "\r" else {"key": character}
            key["timestamp"] = began + index * 0.005
            session.send("Input.dispatchKeyEvent", {"type": "keyDown", "text": character, **key})
            session.send("Input.dispatchKeyEvent", {"type": "keyUp", **key})

    def claim(self, user_id):
        self.sees_start()
        self.enter(user_id)
        self.sees_heading("Put on the headset")

    def press_enter(self):
        self.page.keyboard.press("Enter")

    def wait_for_the_start(self):
        """Touches nothing until the fitting, which must be on the screen, has gone on by itself."""
        fitting = self.page.locator(".wearing:not(.recording)")
        eventually(lambda: self.skip(0.3) or not fitting.count())

    def sees(self, text):
        expect(self.page.get_by_text(text).first).to_be_visible()

    def sees_heading(self, text):
        expect(self.page.get_by_role("heading", level=1)).to_have_text(text)

    def sees_start(self):
        self.sees_heading("Show your badge or type your ID")

    def skip(self, seconds):
        self.page.evaluate("seconds => { skipped += 1000 * seconds }", seconds)

    def tones(self):
        return self.page.evaluate("tones")

    def spoken(self):
        return self.page.evaluate("spokenSeconds.length")

    def remembered(self):
        return self.page.evaluate("JSON.stringify([localStorage, sessionStorage])")

    def _note_message(self, message):
        # Chromium also logs each 4xx reply and refused connection, which the pages expect.
        if message.type == "error" and not message.text.startswith("Failed to load resource"):
            self.faults.append(message.text)

    def _note_request(self, request):
        if not request.url.startswith("data:"):
            self.origins.add(urlsplit(request.url.removeprefix("blob:")).netloc)


def assert_fits_every_screen(tab):
    overflow = "main => [main.scrollWidth - main.clientWidth, main.scrollHeight - main.clientHeight]"
    for width, height in [*SCREENS, SCREENS[0]]:
        tab.page.set_viewport_size({"width": width, "height": height})
        assert tab.page.locator("main").evaluate(overflow) == [0, 0], (width, height)


def give_consent(tab):
    tab.tap("Continue")
    tab.page.get_by_role("checkbox").check()
    tab.tap("Continue")


def attempts(site, action="verify"):
    """The audit trail, oldest first."""
    return site.admin.get("/attempts", params={"action": action}).json()["items"][::-1]


def wear(site, person, **more):
    wearer = {"person": person, "blinks_per_minute": 0, **more}
    site.admin.put("/devices/desk/wearer", json=wearer).raise_for_status()


def new_code(site, role):
    with site.store() as store, store.write() as transaction:
        return codes.create(transaction, role, "")


def live_tokens(site):
    """The roles of the tokens that came from `new_code` and still work."""
    with site.store() as store, store.read() as transaction:
        return [each.role for each in tokens.list_all(transaction) if each.is_usable and not each.name]


def revoke_token(site, token):
    with site.store() as store, store.write() as transaction:
        tokens.revoke(transaction, tokens.authenticate(transaction, token).id)
