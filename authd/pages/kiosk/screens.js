// The kiosk's own screens. Each resolves with nothing if the person cancels or walks away.

import { isStreaming } from "../common/contact.js";
import { actions, button, el, form, heading, idInput, setText, submitButton } from "../common/dom.js";
import { howToAnswer } from "../common/gestures.js";
import { onScreenKeys, padForm, padInput } from "../common/keys.js";
import { ask, emblem, every, onActivity } from "../common/steps.js";
import { words } from "../common/wording.js";
import { catchTyping, onBadge, onKeypad } from "./badge.js";

const IDLE_SECONDS = 45;
const ERASING_MS = 2000;
let begunId = "";

/**
 * Like `ask`, but gives up on Escape, or when nobody has touched the kiosk for `seconds`. A keypad has neither
 * Tab nor Escape, so Enter presses the first of the screen's actions, and Backspace with nothing typed gives up.
 */
export function askPerson(parent, build, seconds = IDLE_SECONDS) {
  return ask(parent, (answer, signal) => {
    let [lastActive, erasedAt] = [performance.now(), -Infinity];
    onActivity(signal, (event) => {
      lastActive = performance.now();
      if (event.key === "Escape") answer();
      if (event.key !== "Backspace") return;
      // One press too many while erasing a typo must not end the visit.
      if (!typedText() && event.timeStamp - erasedAt > ERASING_MS) answer();
      erasedAt = event.timeStamp;
    });
    document.addEventListener("keydown", pressFirstOnEnter, { signal });
    every(1, signal, () => performance.now() - lastActive > seconds * 1000 && answer());
    return build(answer, signal);
  });
}

function pressFirstOnEnter(event) {
  if (event.key !== "Enter" || event.defaultPrevented || event.target.matches("button, a")) return;
  if (typedText()) return;
  event.preventDefault();
  if (!event.repeat) document.querySelector("main .actions button").click();
}

export const typedText = () => document.querySelector("main input")?.value ?? "";

export const cancelButton = (answer) => button(words("buttons.cancel"), () => answer(null));

/** On a last screen, digits from a keypad begin the next person's id. */
export function untilNextId(answer, signal) {
  onKeypad(signal, (typed) => {
    begunId = typed;
    answer();
  });
}

export function askId(device, parent) {
  return ask(parent, (answer, signal) => {
    const label = words("start.field");
    const input = idInput({ "aria-label": label, placeholder: label, inputmode: "none", "data-focus": true });
    [input.value, begunId] = [begunId, ""];
    let lastTyped = performance.now();
    input.addEventListener("input", () => (lastTyped = performance.now()));
    // Only a half-typed id needs a fresh screen; an empty one would be announced again for nothing.
    every(1, signal, () => input.value && performance.now() - lastTyped > IDLE_SECONDS * 1000 && answer());
    catchTyping(input, signal);
    onBadge(signal, answer);
    const notice = el("p", { class: "notice warn", role: "status" });
    // Someone who already wears the headset goes from here straight to the pictures.
    const how = el("p", { class: "how" });
    device.watch(signal, (status) => {
      setText(notice, noticeOf(status));
      setText(how, howToAnswer(status.pictures.gestures));
      how.hidden = status.pictures.policy === "off" || notice.textContent !== "";
    });
    return form(
      { class: "typing" },
      () => answer(input.value.trim()),
      heading(words("start.title")),
      notice,
      how,
      el("div", { class: "entry" }, input, submitButton(words("buttons.continue"))),
      onScreenKeys("letters", () => input),
    );
  });
}

function noticeOf(status) {
  const minutes = Math.ceil(status.device.locked_seconds / 60);
  if (minutes) return words("start.paused", { count: minutes });
  if (isStreaming(status)) return "";
  return words(status.pin === "fallback" ? "start.no_headset_but_pin" : "start.no_headset");
}

/** Resolves with `onPin(pin)`, or with the `other` step. A rejection brings its `tone` and `symbol`. */
export function askPin(parent, { tone, symbol, title, text, other, typed = "" }, onPin) {
  return askPerson(parent, (answer, signal) => {
    const why = el("p", { role: "status" }, text);
    const input = padInput(words("pin.field"), {
      maxlength: 64,
      onbadge() {
        input.value = "";
        why.className = "error";
        why.textContent = words("pin.badge");
      },
    });
    input.value = typed;
    catchTyping(input, signal);
    const about = el("div", { id: "why", class: tone }, symbol && emblem(tone, symbol), heading(title), why);
    return padForm(
      { about, input, submitLabel: words("buttons.confirm") },
      () => answer(onPin(input.value)),
      actions(
        button(other.label, () => answer(other.step)),
        cancelButton(answer),
      ),
    );
  });
}

export function askDevice(devices) {
  return ask(new AbortController().signal, (answer) =>
    el(
      "section",
      { class: "message" },
      heading(words("setup.which_headset")),
      actions(devices.map(({ name }) => button(name, () => answer(name)))),
    ),
  );
}
