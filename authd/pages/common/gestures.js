// The ways to answer a cue, in words, and the key that answers for a simulated wearer.

import { path } from "./api.js";
import { button, el } from "./dom.js";
import { anyOf, phrase, words } from "./wording.js";

/** `form` is name, noun, verb or how. */
export const gestureAs = (form, gesture) => words(`gestures.${gesture}.${form}`);

export const anyGesture = (gestures) =>
  anyOf(gestures.map((gesture) => gestureAs("verb", gesture))) || words("challenge.any_gesture");

export const howToAnswer = (gestures) => words("challenge.how", { gestures: anyGesture(gestures) });

/** A button that makes a simulated wearer gesture. During a challenge, Space does too. */
export function gestureButton(api, deviceName, signal, onFailure) {
  const gesture = () => api.send("POST", path`/devices/${deviceName}/gesture`).catch(onFailure);
  const onKey = (event) => {
    if (event.key !== " " || !document.querySelector("main .challenge")) return;
    event.preventDefault();
    if (!event.repeat) gesture();
  };
  document.addEventListener("keydown", onKey, { signal });
  const label = phrase("challenge.simulate", { key: el("kbd", {}, words("keys.space")) });
  return button(label, gesture, "primary gesture");
}
