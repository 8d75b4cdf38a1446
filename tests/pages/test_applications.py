"""The kiosk page shows the attempts that an application starts at its headset."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from playwright.sync_api import expect

from tests.challenges import CALM_PERSON, deal, put_on
from tests.pages.browsing import PIN, WATCH, wear
from tests.sites import decision, eventually, verify_pin

# Counts the statuses with a result, and holds back those that announce a challenge until it has begun.
STREAMS = """
Object.assign(window, { results: 0, cues: 0 });
const fetchNow = fetch;
window.fetch = async (url, options) => {
  const response = await fetchNow(url, options);
  if (!response.ok || !/events|cues/.test(url)) return response;
  const transform = async (chunk, stream) => {
    const text = new TextDecoder().decode(chunk);
    const announces = text.includes('"listening", "challenge": true');
    while (announces && !cues) await new Promise((go) => setTimeout(go));
    stream.enqueue(chunk);
    cues += text.includes("event: cue");
    results += text.includes('"ended"');
  };
  return new Response(response.body.pipeThrough(new TransformStream({ transform })));
};
"""


@pytest.fixture
def application(tab):
    """Starts a verification, and gives its future."""
    tab.page.add_init_script(STREAMS)
    with ThreadPoolExecutor() as pool:
        yield lambda site, **body: pool.submit(site.kiosk.post, "/verify", json=body)


def await_a_result_reaching(tab):
    """Several statuses, since one may be older than the request."""
    before = tab.page.evaluate("results")
    eventually(lambda: tab.page.evaluate("results") > before + 2)


def test_a_capture_takes_the_screen_and_a_bare_result_interrupts_nobody(kiosk_site, tab, application):
    site = kiosk_site(speed=10)
    site.admin.patch("/users/differs", json={"display_name": "Dee"}).raise_for_status()
    verify_pin(site, PIN, "matches")
    tab.open_kiosk(site)
    tab.tap("m")
    verify_pin(site, PIN, "matches")
    await_a_result_reaching(tab)
    expect(tab.field("Your ID")).to_have_value("m")
    wear(site, None)
    tab.enter("atches")
    tab.sees("no skin contact")
    verify_pin(site, PIN, "matches")
    await_a_result_reaching(tab)
    expect(tab.button("Start")).to_be_visible()

    attempt = application(site, user_id="differs")
    expect(tab.page.locator("main button")).to_have_count(0)
    tab.sees_heading("Put on the headset")
    expect(tab.page.locator("#claimed")).to_be_empty()
    wear(site, "differs")
    tab.sees_heading("Not recognised")
    tab.sees("4 tries are left")
    expect(tab.page.locator("main button")).to_have_text(["Done"])
    assert tab.tones(), "the recording was shown, between its chimes"
    assert "differs" not in tab.page.content()

    application(site, user_id="differs", pin=PIN, attempt_id=attempt.result().json()["attempt_id"])
    tab.sees_heading("Welcome, Dee")
    tab.skip(10)
    tab.sees_start()
    for _ in range(6):
        verify_pin(site, "0000", "matches")
    tab.sees_heading("Too many attempts")
    tab.show_badge("differs")
    expect(tab.button("Start")).to_be_visible()


def test_a_challenge_misses_no_cue_that_outruns_its_status(kiosk_site, tab, application):
    site = kiosk_site(speed=15, pictures="fallback")
    put_on(site, CALM_PERSON, deal(site, "differs"))
    tab.open_kiosk(site, "&cues=both")
    tab.page.evaluate(WATCH)
    with tab.page.expect_request("**/verify") as own:
        tab.claim("differs")
        tab.tap("Use my PIN")
        tab.enter(PIN)
    assert own.value.post_data_json["on_page"] is False
    tab.sees_heading("Welcome, differs")

    attempt = application(site, user_id="differs", challenge=True)
    tab.sees("Confirmed by your pictures.")
    tab.sees_heading("Welcome")
    assert decision(attempt.result()) == "accept"
    assert len(set(tab.page.evaluate("shown"))) == 16
    assert tab.spoken() >= 16
