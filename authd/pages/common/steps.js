// A page shows one step at a time. Whatever a step starts is tied to its signal, and ends with it.

import { Api } from "./api.js";
import { asCode } from "./codes.js";
import { actions, el, heading, icon, setChildren } from "./dom.js";
import { padForm, padInput } from "./keys.js";
import { phrase, words } from "./wording.js";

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

export const emblem = (tone, symbol) => el("div", { class: `emblem ${tone}` }, icon(symbol));

export const message = ({ tone = "plain", symbol, title, text }, ...buttons) =>
  el(
    "section",
    { class: "message" },
    emblem(tone, symbol),
    heading(title),
    el("p", { role: "status" }, text),
    actions(buttons),
  );

/**
 * Resolves with the `token` that was typed, or with the one that a one-time code is exchanged for. That has
 * `isFromCode` and its `id` too.
 */
export async function askToken(title, role, remark) {
  let unchecked = null;
  while (true) {
    const typed = await askCredential(title, role, remark, unchecked);
    const code = asCode(typed);
    if (!code) return { token: typed };
    try {
      const { token, token_id: id } = await new Api(code).send("POST", "/tokens");
      return { token, id, isFromCode: true };
    } catch (problem) {
      unchecked = problem.code === "unauthorized" ? null : typed;
      remark = words(unchecked ? "setup.no_answer" : "setup.bad_code");
    }
  }
}

function askCredential(title, role, remark, typed) {
  const input = padInput(words("setup.field"), { id: "token" });
  input.value = typed ?? "";
  const command = el("code", { dir: "ltr" }, `eeg-authd token code --role ${role}`);
  const about = el("div", { id: "why" }, heading(title), el("p", {}, phrase("setup.how", { command })));
  return ask(new AbortController().signal, (answer) =>
    padForm(
      { about, input, submitLabel: words("buttons.continue") },
      () => input.value.trim() && answer(input.value.trim()),
      el("p", { class: "error", role: "alert" }, remark),
    ),
  );
}
