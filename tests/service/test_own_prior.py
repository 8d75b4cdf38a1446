"""A site's own prior, in `policy.priors`, is used wherever a prior is."""

from dataclasses import replace

import numpy as np
import pytest

from authd.client import Client
from drivers.signal import NO_CONTACT
from models.methods import METHODS, create_method
from models.methods.population import Population
from models.population.prior import shipped_prior
from tests.sites import fresh


class AddedMethod(Population):
    name = "added"

    def with_priors(self, priors):
        return AddedMethod(priors)


@pytest.fixture
def knows_nobody(tmp_path):
    """A folder with a prior under which a wearer scores no better against themselves than a stranger does."""
    shipped = shipped_prior("mindwave")
    space = replace(shipped.space, recipe=replace(shipped.space.recipe, scale=0.001))
    folder = tmp_path / "priors"
    folder.mkdir()
    replace(shipped, space=space).save(folder / "mindwave.npz")
    return folder


@pytest.mark.parametrize("method", ["population", "band-ratio"])
def test_presence_judges_by_the_sites_prior(method, knows_nobody, live_site):
    site, head = live_site(method=method, priors=knows_nobody, threshold=-1000)
    with Client(site.url, site.kiosk_token) as client:
        head.sit_on(fresh("sim-1", 200))
        verdict = head.during(site, fresh("sim-1"), lambda: client.verify("sim-1"))
        events = client.presence(verdict.attempt_id)
        assert next(events).name == "present"
        worn = fresh("sim-1", 160)
        is_off = np.arange(len(worn)) > 0.9 * len(worn)
        head.play(replace(worn, poor_signal=np.where(is_off, NO_CONTACT, 0).astype(np.uint8)))
        *_, last = events
    assert last.data["reason"] == "wearer_changed"


def test_an_added_method_with_a_prior_gets_the_sites(knows_nobody, monkeypatch):
    monkeypatch.setitem(METHODS, "added", f"{__name__}:AddedMethod")
    assert create_method("added", knows_nobody).prior("mindwave").space.recipe.scale == 0.001
