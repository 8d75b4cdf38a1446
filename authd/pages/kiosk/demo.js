// The strip of `eeg-authd demo --kiosk`: who wears the simulated headset, how to answer for them, and what
// an application is told. It is for whoever tries the product, so its words are not in the wording file.

import { path } from "../common/api.js";
import { pictureList } from "../common/deck.js";
import { button, el, setChildren } from "../common/dom.js";
import { gestureButton } from "../common/gestures.js";
import { within } from "../common/steps.js";

const WEARERS = [
  ["sim-1 another day", "sim-1 another day"],
  ["sim-1", "sim-1"],
  ["sim-2", "sim-2"],
  ["A stranger", "sim-4"],
  ["Nobody", null],
];
const HINT = "Sign in as sim-1 or sim-2.\nBoth have the PIN 2468.";

/** A line with the latest decision, as an application gets it. */
function decisionFeed(admin, device, signal, complain) {
  const latest = el("span", {}, "none yet");
  const decision = ({ decision, user_id: userId, factors, time }) => {
    const how = factors.length ? ` by ${factors.join(" and ")}` : "";
    const at = new Date(time).toLocaleTimeString();
    setChildren(latest, el("strong", {}, `${decision} `, el("bdi", {}, userId), how), ` at ${at}`);
  };
  let stream = null;
  device.watch(signal, ({ capture }) => {
    // A browser opens six connections to the daemon at most, and a lesson in another tab needs this one.
    if (document.hidden || capture?.action === "practise") {
      stream?.abort();
      stream = null;
    } else if (!stream) {
      const { signal: open } = (stream = within(signal));
      admin.follow("/decisions", open, { decision }).catch((problem) => open.aborted || complain(problem));
    }
  });
  return el("p", { class: "feed", role: "log" }, "GET /decisions: ", latest);
}

/** `secrets` maps ids to pictures. Returns a function that shows those of an id. */
export function showDemo(admin, device, secrets, signal) {
  const strip = document.getElementById("demo");
  const hint = el("p", { role: "status" }, HINT);
  const secret = el("div", { class: "secret" });
  const complain = (problem) => setChildren(hint, el("span", { class: "error" }, problem.message));
  const putOn = (person) =>
    admin
      .send("PUT", path`/devices/${device.name}/wearer`, { person })
      .then(() => (hint.textContent = HINT), complain);
  const buttons = WEARERS.map(([label, person]) => button(label, () => putOn(person)));
  device.watch(signal, (status) => {
    WEARERS.forEach(([, person], index) =>
      buttons[index].setAttribute("aria-pressed", status.device.wearer === person),
    );
  });
  const group = { class: "wearers", role: "group", "aria-labelledby": "worn-by" };
  setChildren(
    strip,
    el("div", group, el("span", { id: "worn-by" }, "Worn by"), buttons),
    el(
      "div",
      { class: "answering" },
      gestureButton(admin, device.name, signal, complain),
      "Press it when one of these comes:",
    ),
    secret,
    el("div", { class: "notes" }, hint, decisionFeed(admin, device, signal, complain)),
  );
  // The focus stays where it was, so that Enter goes on with the sign-in.
  strip.addEventListener("mousedown", (event) => event.preventDefault(), { signal });
  strip.hidden = false;
  signal.addEventListener("abort", () => (strip.hidden = true));
  const showSecret = (userId) =>
    setChildren(secret, secrets.has(userId) && pictureList(secrets.get(userId), `Pictures of ${userId}`));
  // The challenge may start at once, so the time to learn the pictures is while the id is being typed.
  const onTyping = ({ target }) => target.closest(".typing:not(.pad)") && showSecret(target.value.trim());
  document.addEventListener("input", onTyping, { capture: true, signal });
  return showSecret;
}
