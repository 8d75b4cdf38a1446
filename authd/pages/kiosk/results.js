// How an attempt can end, in the form that `message` shows. Visits and applications' attempts share these.

import { whyUnmeasured } from "../common/contact.js";
import { el, setText } from "../common/dom.js";
import { every, message } from "../common/steps.js";
import { allOf, asClock, hasWords, phrase, words } from "../common/wording.js";

export const RESULT_SECONDS = 8;

export const isLock = (code) => ["locked_out", "rate_limited"].includes(code);

export function welcome(factors, name) {
  const title = name ? phrase("welcome.title", { name: el("bdi", {}, name) }) : words("welcome.nameless");
  const named = allOf(factors.map((factor) => words(`welcome.factors.${factor}`)));
  const text = words(factors.join() === "eeg" ? "welcome.recognised" : "welcome.confirmed", {
    factors: named,
  });
  return { tone: "good", symbol: "tick", title, text };
}

export function rejection(reason, triesLeft, advice) {
  const key = `rejected.reasons.${hasWords(`rejected.reasons.${reason}`) ? reason : "no_match"}`;
  const tries = words(triesLeft ? "rejected.tries_left" : "rejected.must_wait", { count: triesLeft });
  const text = [words(`${key}.text`), " ", advice, " ", el("strong", { class: "tries" }, tries)];
  return { tone: "bad", symbol: "cross", title: words(`${key}.title`), text };
}

export function unmeasured(code, status) {
  const text = [el("strong", {}, words("unmeasured.no_rejection")), " ", whyUnmeasured(code, status)];
  return { tone: "warn", symbol: "alert", title: words("unmeasured.title"), text };
}

/** `what` is a key of the wording's [locked]. */
export function locked(what) {
  const title = words(what.startsWith("pin") ? "locked.pin_title" : "locked.title");
  return { tone: "warn", symbol: "lock", title, text: words(`locked.${what}`) };
}

export const lockedPictures = () => ({
  tone: "warn",
  symbol: "lock",
  title: words("rejected.reasons.pictures_locked.title"),
  text: words("rejected.reasons.pictures_locked.text"),
});

/** A message with a clock, which calls `onZero` when the seconds have passed. */
export function countdown(result, { seconds, signal, onZero }, ...buttons) {
  const end = performance.now() + seconds * 1000;
  const clock = el("p", { class: "clock", role: "timer", "aria-label": words("locked.time_left") });
  const tick = () => {
    const left = Math.ceil((end - performance.now()) / 1000);
    if (left > 0) setText(clock, asClock(left));
    else onZero();
  };
  tick();
  every(0.25, signal, tick);
  const view = message(result, buttons);
  view.lastChild.before(clock);
  return view;
}
