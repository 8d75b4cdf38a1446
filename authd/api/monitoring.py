"""Health and Prometheus metrics."""

from collections.abc import Iterator, Mapping
from typing import Literal

from fastapi import APIRouter, Response
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector
from pydantic import BaseModel

from authd.api.access import AS_A_STRANGER, ObserveToken, TheService, hiding_store_details
from authd.service.devices.managed import ManagedDevice

router = APIRouter(tags=["Service"])


class Health(BaseModel):
    status: Literal["ok"] = "ok"


class DeviceMetrics(Collector):
    def __init__(self, devices: Mapping[str, ManagedDevice]) -> None:
        self._devices = devices

    def collect(self) -> Iterator[Metric]:
        up = GaugeMetricFamily("eeg_authd_device_up", "Whether it is streaming", labels=["device", "source"])
        battery = GaugeMetricFamily("eeg_authd_device_battery_percent", "Its charge", labels=["device"])
        cues = CounterMetricFamily("eeg_authd_cues", "Pictures shown", labels=["device", "kind"])
        counters = {
            name: CounterMetricFamily(f"eeg_authd_device_{name}", name.replace("_", " "), labels=["device"])
            for name in ("samples", "samples_lost", "reconnects")
        }
        for device in self._devices.values():
            status = device.reader.status()
            up.add_metric([device.name, device.source], status.state == "streaming")
            if status.battery_percent is not None:
                battery.add_metric([device.name], status.battery_percent)
            for kind, count in device.cues.counts.items():
                cues.add_metric([device.name, kind], count)
            for name, counter in counters.items():
                counter.add_metric([device.name], getattr(status, name))
        yield up
        yield battery
        yield cues
        yield from counters.values()


@router.get("/healthz", dependencies=[AS_A_STRANGER])
@router.head("/healthz", include_in_schema=False, dependencies=[AS_A_STRANGER])
def health(service: TheService) -> Health:
    """Answer 200 while the store can be read and written. Headsets are in `/devices`."""
    with hiding_store_details():
        service.store.check()
    return Health()


@router.get("/metrics", response_class=Response, responses={200: {"content": {"text/plain": {}}}})
def metrics(service: TheService, _token: ObserveToken) -> Response:
    """Give metrics for Prometheus."""
    return Response(generate_latest(service.registry), media_type=CONTENT_TYPE_PLAIN_0_0_4)
