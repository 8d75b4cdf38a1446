// Each headset's state. Polled, as a browser allows too few connections for a stream from each.

import { path } from "../common/api.js";
import { actions, button, el, setChildren, tag } from "../common/dom.js";
import { sourceTag } from "../common/device.js";
import { every, show } from "../common/steps.js";
import { card, facts, headsetName, notify, titled } from "./parts.js";

const REFRESH_SECONDS = 1;
const TONES = { streaming: "good", failed: "bad" };

const deviceCard = (device, unlock) =>
  card(
    [device.name, " ", sourceTag(device.source)],
    facts({
      State: [
        tag(device.state, TONES[device.state] ?? "warn"),
        " ",
        device.busy && tag("capturing", "plain"),
        device.locked_seconds > 0 && tag("locked after too many failures", "bad"),
      ],
      Detail: device.detail,
      Driver: device.driver,
      Headset: device.headset && `${headsetName(device.headset)}, ${device.rate_hz} Hz`,
      Electrodes: device.channels.join(", ") || null,
      Samples: `${device.samples.toLocaleString()} read, ${device.samples_lost.toLocaleString()} lost`,
      Battery: device.battery_percent === null ? null : `${device.battery_percent}%`,
      Reconnections: device.reconnects,
      "Replay check": device.replay_check ? "On" : tag("Off", "warn"),
    }),
    device.locked_seconds > 0 && actions(button("Unlock", unlock, "primary")),
  );

export async function devicesView({ api, signal }) {
  const cards = el("div", { class: "cards" });
  const refresh = async () => {
    const devices = await api.get("/devices", signal);
    // Redrawing would take the focus from an Unlock button, or lose a tap on it.
    if (cards.querySelector("button:focus, button:active")) return;
    const shown = devices.map((device) => deviceCard(device, () => unlock(device.name)));
    setChildren(cards, shown.length ? shown : el("p", {}, "No device is in the daemon's settings."));
    notify("");
  };
  const unlock = async (name) => {
    await api.send("PATCH", path`/devices/${name}`, { locked: false }, signal);
    document.activeElement.blur();
    await refresh();
  };
  await refresh();
  every(REFRESH_SECONDS, signal, refresh);
  show(titled("Devices"), cards);
}
