// A page shows one step at a time. Whatever a step starts is tied to its signal, and ends with it.

import { actions, el, form, heading, icon, secretInput, setChildren, submitButton } from "./dom.js";

/** A controller that is also aborted with its parent. */
export function within(parent) {
  const child = new AbortController();
  if (parent.aborted) child.abort(parent.reason);
  parent.addEventListener("abort", () => child.abort(parent.reason), { signal: child.signal });
  return child;
}

export function show(...content) {
  const main = document.querySelector("main");
  setChildren(main, content);
  main.scrollTop = 0;
  (main.querySelector("[data-focus]") ?? main.querySelector("h1"))?.focus({ preventScroll: true });
}

/** Shows `build(answer, signal)`, and resolves with what it passes to `answer`. */
export async function ask(parent, build) {
  parent.throwIfAborted();
  const step = within(parent);
  try {
    return await new Promise((answer, fail) => {
      step.signal.addEventListener("abort", () => fail(step.signal.reason));
      show(build(answer, step.signal));
    });
  } finally {
    step.abort();
  }
}

/** Each step resolves with the next, and the last with nothing. */
export async function runSteps(first) {
  let step = first;
  while (step) step = await step();
}

export function every(seconds, signal, action) {
  const timer = setInterval(action, seconds * 1000);
  signal.addEventListener("abort", () => clearInterval(timer));
}

export function onActivity(signal, listener) {
  for (const type of ["pointerdown", "keydown", "input", "wheel"]) {
    document.addEventListener(type, listener, { capture: true, signal });
  }
}

export const pause = (seconds) => new Promise((resolve) => setTimeout(resolve, seconds * 1000));

export const message = ({ tone = "plain", symbol, title, text }, ...buttons) =>
  el(
    "section",
    { class: "message" },
    el("div", { class: `emblem ${tone}` }, icon(symbol)),
    heading(title),
    el("p", { role: "status" }, text),
    actions(buttons),
  );

export function askToken(title, role, remark) {
  const input = secretInput({ id: "token", "data-focus": true });
  return ask(new AbortController().signal, (answer) =>
    form(
      { class: "message" },
      () => answer(input.value.trim()),
      el("div", { class: "emblem plain" }, icon("lock")),
      heading(title),
      el(
        "label",
        { for: "token" },
        `Enter the ${role} token from `,
        el("code", {}, `eeg-authd token create --role ${role}`),
      ),
      el("div", { class: "entry" }, input, submitButton("Continue")),
      el("p", { class: "error", role: "alert" }, remark),
    ),
  );
}
