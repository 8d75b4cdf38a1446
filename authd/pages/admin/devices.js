// Each headset's state. Polled, as a browser allows too few connections for a stream from each.

import { path } from "../common/api.js";
import { actions, button, el, setChildren, tag } from "../common/dom.js";
import { sourceTag } from "../common/device.js";
import { every, show } from "../common/steps.js";
import { card, facts, headsetName, notify, titled } from "./parts.js";
import { oneAtATime } from "./taps.js";

const REFRESH_SECONDS = 1;
const ANSWER_MS = 5000;
const TONES = { streaming: "good", failed: "bad" };

const deviceCard = (device, unlockButton) =>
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
    device.locked_seconds > 0 && actions(unlockButton),
  );

export async function devicesView({ api, signal, untilSignedOut }) {
  const cards = el("div", { class: "cards" });
  // A button outlives each redrawing, so that it keeps the focus and knows of its request.
  const unlockButtons = new Map();
  const unlockButton = (name) => {
    const unlock = async () => {
      await api.send("PATCH", path`/devices/${name}`, { locked: false }, untilSignedOut);
      notify(`Unlocked ${name}.`);
      await refresh();
    };
    if (!unlockButtons.has(name)) unlockButtons.set(name, button("Unlock", oneAtATime(unlock), "primary"));
    return unlockButtons.get(name);
  };
  const draw = (devices) => {
    // Redrawing would lose a tap.
    if (cards.querySelector("button:active")) return;
    const focused = cards.querySelector("button:focus");
    const shown = devices.map((device) => deviceCard(device, unlockButton(device.name)));
    setChildren(cards, shown.length ? shown : el("p", {}, "No device is in the daemon's settings."));
    focused?.focus({ preventScroll: true });
  };
  const refresh = async () => {
    try {
      draw(await api.get("/devices", AbortSignal.any([signal, AbortSignal.timeout(ANSWER_MS)])));
    } catch (error) {
      if (signal.aborted || error.code === "unauthorized") throw error;
      // The last states may no longer be true.
      const cause = error.name === "TimeoutError" ? "The daemon does not answer." : error.message;
      if (cards.textContent !== cause) setChildren(cards, el("p", { class: "alarm bad", role: "alert" }, cause));
    }
  };
  draw(await api.get("/devices", signal));
  every(REFRESH_SECONDS, signal, oneAtATime(refresh));
  show(titled("Devices"), cards);
}
