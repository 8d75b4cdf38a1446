"""The policy in force, with the error rates that its thresholds imply."""

from fastapi import APIRouter
from pydantic import BaseModel, Field

from authd.api.access import AdminToken, TheService
from authd.capture.tasks import PROMPTS
from authd.errors import DamagedRecordError
from authd.service.people import HEADSETS
from authd.service.thresholds.alarms import threshold_alarms
from authd.service.thresholds.in_force import Thresholds
from authd.service.thresholds.rates import implied_rates, threshold_after_reset
from authd.settings import PolicySettings
from authd.store.core import Transaction
from models.errors import ModelError

router = APIRouter(tags=["Service"])


class ThresholdView(BaseModel):
    headset: str
    threshold: float | None = None
    source: str | None = Field(default=None, description="fixed, shipped, automatic or calibrated.")
    far: float | None = Field(default=None, description="False accepts to expect, going by the prior.")
    frr: float | None = Field(default=None, description="The prior's false rejects within one wearing.")
    site_far: float | None = Field(default=None, description="False accepts among people enrolled here.")
    site_people: int = 0
    site_trials: int = 0
    after_reset: float | None = Field(default=None, description="What `calibrate --reset` would give.")
    problem: str | None = Field(default=None, description="Why there is no threshold.")


class PolicyView(BaseModel):
    settings: PolicySettings
    tasks: dict[str, str]
    picture_chance: float = Field(description="That one guess at the pictures is right.")
    thresholds: list[ThresholdView]
    alarms: list[str] = Field(description="Thresholds that need attention, each with its remedy.")


@router.get("/policy")
def get_policy(service: TheService, _token: AdminToken) -> PolicyView:
    """Give the settings in force, each threshold with its error rates, and any alarms."""
    headsets = HEADSETS if service.policy.rule == "calibrated" else ()
    with service.store.read() as transaction:
        views = [_view(service.thresholds, transaction, headset) for headset in headsets]
        alarms = list(threshold_alarms(service.settings, service.thresholds, transaction))
    return PolicyView(
        settings=service.policy,
        tasks=PROMPTS,
        picture_chance=service.policy.deal.chance,
        thresholds=views,
        alarms=alarms,
    )


def _view(thresholds: Thresholds, transaction: Transaction, headset: str) -> ThresholdView:
    try:
        threshold = thresholds.for_site(transaction, headset)
    except (ModelError, DamagedRecordError) as error:
        return ThresholdView(headset=headset, problem=str(error))
    view = ThresholdView(headset=headset, threshold=threshold.value, source=threshold.source)
    if rates := implied_rates(thresholds, headset, threshold):
        view.far, view.frr = rates.far, rates.frr
    if site := thresholds.site_evidence.get(headset):
        view.site_far, view.site_people = site.far(threshold.value), site.people
        view.site_trials = site.trials
        view.after_reset = threshold_after_reset(thresholds, headset)
    return view
