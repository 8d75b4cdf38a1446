// The kiosk's own screens. Each resolves with nothing if the person cancels or walks away.

import { actions, button, el, form, heading, idInput, secretInput, submitButton } from "../common/dom.js";
import { onScreenKeys } from "../common/keys.js";
import { ask, every, onActivity } from "../common/steps.js";
import { catchTyping, onBadge } from "./badge.js";

const IDLE_SECONDS = 45;

/** Like `ask`, but gives up on Escape, or when nobody has touched the kiosk for `seconds`. */
export function askPerson(parent, build, seconds = IDLE_SECONDS) {
  return ask(parent, (answer, signal) => {
    let lastActive = performance.now();
    onActivity(signal, (event) => {
      lastActive = performance.now();
      if (event.key === "Escape") answer();
    });
    every(1, signal, () => performance.now() - lastActive > seconds * 1000 && answer());
    return build(answer, signal);
  });
}

export function askId(parent) {
  return ask(parent, (answer, signal) => {
    const input = idInput({
      "aria-label": "Your ID",
      placeholder: "Your ID",
      inputmode: "none",
      "data-focus": true,
    });
    let lastTyped = 0;
    input.addEventListener("input", () => (lastTyped = performance.now()));
    // Only a half-typed id needs a fresh screen; an empty one would be announced again for nothing.
    every(1, signal, () => input.value && performance.now() - lastTyped > IDLE_SECONDS * 1000 && answer());
    catchTyping(input, signal);
    onBadge(signal, (text) => {
      answer(text);
      return true;
    });
    return form(
      { class: "typing" },
      () => answer(input.value.trim()),
      heading("Show your badge or type your ID"),
      el("div", { class: "entry" }, input, submitButton("Continue")),
      onScreenKeys("letters", () => input),
    );
  });
}

/** Resolves with `onPin(pin)`, or with what the `other` button gives. */
export function askPin(parent, { title, text, other, typed = "" }, onPin) {
  return askPerson(parent, (answer, signal) => {
    const input = secretInput({
      "aria-label": "PIN",
      "aria-describedby": "why",
      placeholder: "PIN",
      maxlength: 64,
      inputmode: "none",
      "data-focus": true,
    });
    input.value = typed;
    catchTyping(input, signal);
    return form(
      { class: "typing pin" },
      () => answer(onPin(input.value)),
      el("div", { id: "why" }, heading(title), el("p", {}, text)),
      el("div", { class: "entry" }, input, submitButton("Confirm")),
      onScreenKeys("digits", () => input),
      actions(
        button(other.label, () => answer(other.step)),
        button("Cancel", () => answer()),
      ),
    );
  });
}

export function askDevice(devices) {
  return ask(new AbortController().signal, (answer) =>
    el(
      "section",
      { class: "message" },
      heading("Which headset is at this kiosk?"),
      actions(devices.map(({ name }) => button(name, () => answer(name)))),
    ),
  );
}
