"""The policy in force, with the error rates that its thresholds imply."""

from fastapi import APIRouter
from pydantic import BaseModel, Field

from authd.api.access import AdminToken, TheService
from authd.capture.tasks import PROMPTS
from authd.errors import DamagedRecordError
from authd.service.alarms import threshold_alarms
from authd.service.calibrator import HEADSETS, Calibrator
from authd.settings import PolicySettings
from authd.store import users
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
    problem: str | None = Field(default=None, description="Why there is no threshold.")


class PolicyView(BaseModel):
    settings: PolicySettings
    tasks: dict[str, str]
    picture_chance: float = Field(description="That one guess at the pictures is right.")
    thresholds: list[ThresholdView]
    alarms: list[str] = Field(description="Thresholds that need attention, each with its remedy.")


@router.get("/policy")
def get_policy(service: TheService, _token: AdminToken) -> PolicyView:
    headsets = HEADSETS if service.policy.rule == "calibrated" else ()
    with service.store.read() as transaction:
        thresholds = [_view(service.calibrator, transaction, headset) for headset in headsets]
        everyone = users.undamaged(transaction)
        alarms = list(threshold_alarms(service.settings, service.calibrator, transaction, everyone))
    return PolicyView(
        settings=service.policy,
        tasks=PROMPTS,
        picture_chance=service.policy.deal.chance,
        thresholds=thresholds,
        alarms=alarms,
    )


def _view(calibrator: Calibrator, transaction: Transaction, headset: str) -> ThresholdView:
    try:
        threshold = calibrator.in_force(transaction, headset)
    except (ModelError, DamagedRecordError) as error:
        return ThresholdView(headset=headset, problem=str(error))
    view = ThresholdView(headset=headset, threshold=threshold.value, source=threshold.source)
    if rates := calibrator.implied_rates(headset, threshold):
        view.far, view.frr = rates.far, rates.frr
    if site := calibrator.evidence.get(headset):
        view.site_far, view.site_people = site.far(threshold.value), site.people
        view.site_trials = site.trials
    return view
