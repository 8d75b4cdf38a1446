"""Users' text, and other sites' pages, stay harmless."""

import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest
from playwright.sync_api import expect

from tests.pages.browsing import PIN, attempts

HOSTILE_ID = '<img id=planted src=x onerror="alert(1)">/../%2F?a#b'

# Each would succeed from the daemon's own origin.
TRESPASSES = """async ([url, token]) => {
  const headers = { Authorization: `Bearer ${token}` };
  const body = JSON.stringify({ user_id: "matches", pin: "0000", pin_only: true });
  const works = (request) => request.then((response) => response.ok, () => false);
  const loads = (tag, path) => new Promise((resolve) => {
    const settle = { onload: () => resolve(true), onerror: () => resolve(false) };
    document.body.append(Object.assign(document.createElement(tag), { src: url + path }, settle));
  });
  return {
    read: await works(fetch(`${url}/healthz`)),
    list: await works(fetch(`${url}/users`, { headers })),
    verify: await works(fetch(`${url}/verify`, { method: "POST", headers, body })),
    delete: await works(fetch(`${url}/users/differs`, { method: "DELETE", headers })),
    embed: await loads("img", "/static/icon.svg"),
  };
}"""
FRAME = """(src) => new Promise((onload) => {
  document.body.append(Object.assign(document.createElement("iframe"), { src, onload }));
})"""


@pytest.fixture
def other_site(tmp_path):
    folder = tmp_path / "other"
    folder.mkdir()
    (folder / "index.html").write_text("<!doctype html><title>Another site</title><body>")
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def test_a_hostile_id_stays_text_on_both_pages(kiosk_site, tab):
    site = kiosk_site(threshold=-1000)
    site.enrol(HOSTILE_ID, site.simulated("hostile", 25), pin=PIN)

    def assert_shown_as_text():
        tab.sees(HOSTILE_ID)
        assert tab.page.locator("#planted").count() == 0

    tab.open_kiosk(site)
    tab.claim(HOSTILE_ID)
    tab.tap("Start")
    tab.sees_heading(f"Welcome, {HOSTILE_ID}")
    assert_shown_as_text()
    tab.open_admin(site)
    assert_shown_as_text()
    tab.tap(HOSTILE_ID, "Their attempts")
    expect(tab.row(HOSTILE_ID)).to_have_count(2)
    assert_shown_as_text()
    tab.tap("Users", HOSTILE_ID, "Delete user")
    assert_shown_as_text()
    tab.tap("Delete")
    tab.sees(f"Deleted {HOSTILE_ID}.")
    assert [user["user_id"] for user in site.admin.get("/users").json()["items"]] == ["differs", "matches"]


def test_another_origin_can_do_nothing_even_with_a_token(kiosk_site, context, other_site):
    site = kiosk_site()
    page = context.new_page()
    page.goto(other_site)
    assert not any(page.evaluate(TRESPASSES, [site.url, site.admin_token]).values())
    page.evaluate(FRAME, f"{site.url}/admin")
    assert page.frames[1].url.startswith("chrome-error:")
    with page.expect_response(f"{site.url}/verify") as posted:
        page.set_content(f'<form method="post" action="{site.url}/verify"><button>Post</button></form>')
        page.get_by_role("button").click()
    assert posted.value.status == 403
    assert attempts(site) == []
    assert site.admin.get("/users").json()["total"] == 2

    page.goto(f"{site.url}/admin")
    assert all(page.evaluate(TRESPASSES, [site.url, site.admin_token]).values())


def test_the_api_reference_renders_and_runs_with_nothing_from_outside(new_site, tab):
    site = new_site().start_in_thread()
    tab.page.goto(f"{site.url}/docs")
    tab.sees("/verify")
    tab.page.get_by_text("/healthz").click()
    tab.page.get_by_role("button", name="Try it out").click()
    tab.page.get_by_role("button", name="Execute").click()
    expect(tab.page.locator(".live-responses-table")).to_contain_text('"status": "ok"')
