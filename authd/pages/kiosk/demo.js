// The strip of `eeg-authd demo --kiosk`, which puts the simulated headset on someone else.

import { path } from "../common/api.js";
import { button, el, setChildren } from "../common/dom.js";

const WEARERS = [
  ["sim-1", "sim-1"],
  ["sim-2", "sim-2"],
  ["A stranger", "sim-4"],
  ["Nobody", null],
];
const HINT = "sim-1 and sim-2 have the PIN 2468.\nSign in as sim-1, then try it with another wearer.";

export function showDemo(admin, device, signal) {
  const strip = document.getElementById("demo");
  const hint = el("p", { role: "status" }, HINT);
  const putOn = (person) =>
    admin.send("PUT", path`/devices/${device.name}/wearer`, { person }).then(
      () => (hint.textContent = HINT),
      (problem) => (hint.textContent = problem.message),
    );
  const buttons = WEARERS.map(([label, person]) => button(label, () => putOn(person)));
  device.watch(signal, (status) => {
    WEARERS.forEach(([, person], index) =>
      buttons[index].setAttribute("aria-pressed", status.device.wearer === person),
    );
  });
  // The focus stays where it was, so that Enter goes on with the sign-in.
  const group = {
    role: "group",
    "aria-labelledby": "worn-by",
    onmousedown: (event) => event.preventDefault(),
  };
  setChildren(strip, el("div", group, el("span", { id: "worn-by" }, "Worn by"), buttons), hint);
  strip.hidden = false;
  signal.addEventListener("abort", () => (strip.hidden = true));
}
