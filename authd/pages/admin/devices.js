// Each headset's state. Polled, as a browser allows too few connections for a stream from each.

import { el, setChildren, tag } from "../common/dom.js";
import { sourceTag } from "../common/station.js";
import { every, show } from "../common/steps.js";
import { card, facts, headsetName, notify, titled } from "./parts.js";

const REFRESH_SECONDS = 1;
const TONES = { streaming: "good", failed: "bad" };

const deviceCard = (device) =>
  card(
    [device.name, " ", sourceTag(device.source)],
    facts({
      State: [
        tag(device.state, TONES[device.state] ?? "warn"),
        " ",
        device.busy && tag("capturing", "plain"),
      ],
      Detail: device.detail,
      Driver: device.driver,
      Headset: device.headset && `${headsetName(device.headset)}, ${device.rate_hz} Hz`,
      Electrodes: device.channels.join(", ") || null,
      Samples: `${device.samples.toLocaleString()} read, ${device.samples_lost.toLocaleString()} lost`,
      Reconnections: device.reconnects,
      "Replay check": device.replay_check ? "On" : tag("Off", "warn"),
    }),
  );

export async function devicesView({ api, signal }) {
  const cards = el("div", { class: "cards" });
  const refresh = async () => {
    const devices = await api.get("/devices", signal);
    setChildren(
      cards,
      devices.length ? devices.map(deviceCard) : el("p", {}, "No device is in the daemon's settings."),
    );
    notify("");
  };
  await refresh();
  every(REFRESH_SECONDS, signal, refresh);
  show(titled("Devices"), cards);
}
