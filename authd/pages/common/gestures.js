// The ways to answer a cue, in words, and the key that answers for a simulated wearer.

import { path } from "./api.js";
import { button, el } from "./dom.js";

export const GESTURES = {
  blink: { name: "Slow blink", verb: "blink slowly", how: "Shut your eyes for about half a second." },
  clench: { name: "Jaw clench", verb: "clench your jaw", how: "Bite firmly for about half a second." },
  brow: { name: "Raised brow", verb: "raise your eyebrows", how: "Lift both eyebrows high, then let go." },
};
const EITHER = new Intl.ListFormat("en-GB", { type: "disjunction" });

export function howToAnswer(gestures) {
  const verbs = EITHER.format(gestures.map((gesture) => GESTURES[gesture].verb)) || "make your gesture";
  return `At each of your pictures, ${verbs}.`;
}

/** A button that makes a simulated wearer gesture. During a challenge, Space does too. */
export function gestureButton(api, deviceName, signal, onFailure) {
  const gesture = () => api.send("POST", path`/devices/${deviceName}/gesture`).catch(onFailure);
  const onKey = (event) => {
    if (event.key !== " " || !document.querySelector("main .challenge")) return;
    event.preventDefault();
    if (!event.repeat) gesture();
  };
  document.addEventListener("keydown", onKey, { signal });
  return button(["Gesture ", el("kbd", {}, "Space")], gesture, "primary gesture");
}
