import pytest
from playwright.sync_api import expect

from tests.browsers import chromium
from tests.pages.browsing import PIN, Tab
from tests.waiting import PATIENCE_SECONDS

PATIENCE_MS = 1000 * PATIENCE_SECONDS
# Thresholds of their own pick each user's outcome, whatever the matcher makes of the signal.
THRESHOLDS = {"matches": -1000, "differs": 1000}


# Playwright keeps an event loop on this thread while it runs, which other packages' tests must not meet.
@pytest.fixture(scope="package")
def profile():
    """One for all tests, as each costs a second to open."""
    expect.set_options(timeout=PATIENCE_MS)
    with chromium() as browser:
        profile = browser.new_context(
            viewport={"width": 800, "height": 480}, has_touch=True, reduced_motion="reduce"
        )
        profile.set_default_timeout(PATIENCE_MS)
        profile.new_page()  # keeps the window open between tests
        yield profile


@pytest.fixture
def context(profile):
    yield profile
    for page in profile.pages[1:]:
        if page.url.startswith("http"):  # a test that failed early may have opened nothing
            page.evaluate("localStorage.clear()")  # a later daemon may get the same port
        page.close()


@pytest.fixture
def tab(context):
    """Fails the test on a script error, a breach of the content policy or a request to another origin."""
    tab = Tab(context.new_page())
    yield tab
    assert tab.faults == []
    assert len(tab.origins) == 1


@pytest.fixture
def kiosk_site(new_site):
    """Starts a site with a simulated headset and two users, `matches` and `differs`."""

    def start(headset="mindwave", speed=25, devices=None, **policy):
        devices = devices or {"desk": {"driver": "simulated", "headset": headset, "speed": speed}}
        usual = {"enroll_seconds": 20, "max_verify_seconds": 10, "pictures": "off"}
        site = new_site(devices=devices, **usual | policy)
        site.start_in_thread()
        for user_id, threshold in THRESHOLDS.items():
            site.enrol(user_id, site.simulated(user_id, 25, headset), pin=PIN, task="count")
            site.admin.patch(f"/users/{user_id}", json={"threshold": threshold}).raise_for_status()
        return site

    return start
