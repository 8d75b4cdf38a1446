// The two steps that verification and enrolment share: fitting the headset, and recording.

import { FITTING_SECONDS, MENDING_SECONDS } from "/rules.js";
import { contactViews, hasGoodContact, isGood, isStreaming } from "./contact.js";
import { actions, button, el, heading, setText, svg } from "./dom.js";
import { howToAnswer } from "./gestures.js";
import { isOnSkin, SETTLED_SECONDS } from "./settling.js";
import { chimeAround } from "./sound.js";
import { ask } from "./steps.js";
import { hasWords, LANGUAGE, phrase, words } from "./wording.js";

const WAIT_SECONDS = { allGood: SETTLED_SECONDS, someGood: MENDING_SECONDS, noneGood: FITTING_SECONDS };

/** Calls `start` once the headset has been worn for long enough. */
export function whenWorn(device, signal, start) {
  let [waited, last] = [0, performance.now()];
  device.watch(signal, (status) => {
    const seconds = (performance.now() - last) / 1000;
    last = performance.now();
    const isWorn = isStreaming(status) && status.contact.some(isOnSkin);
    const contact = hasGoodContact(status)
      ? "allGood"
      : status.contact.some(isGood)
        ? "someGood"
        : "noneGood";
    waited = isWorn && !status.device.busy ? waited + seconds / WAIT_SECONDS[contact] : 0;
    if (waited >= 1) start();
  });
}

/** The note of a fitting that leads by itself to a recording. */
export const recordingNote = () => words("fitting.by_itself", { how: words("fitting.follow_screen") });

/** The note of a fitting that leads by itself to a challenge. */
export function challengeNote(device, signal, gestures) {
  const how = el("strong");
  device.watch(signal, (status) => setText(how, howToAnswer(gestures ?? status.pictures.gestures)));
  return phrase("fitting.by_itself", { how });
}

/** Without `start` there is no Start button, as the headset is already held for this wearer. */
export function fitView(device, signal, { start, note = words("fitting.after_start") }, ...otherButtons) {
  const { head, traces, advice } = contactViews(device, signal);
  const instruction = el("p");
  const startButton = button(words("buttons.start"), start);
  device.watch(signal, (status) => {
    const { busy, headset } = status.device;
    const whyBusy = status.capture?.action === "practise" ? "fitting.busy_practising" : "fitting.busy";
    const key = busy && start ? whyBusy : `fitting.headsets.${headset}`;
    setText(instruction, hasWords(key) ? words(key) : "");
    startButton.disabled = busy || !isStreaming(status);
    startButton.className = hasGoodContact(status) ? "primary" : "";
  });
  return el(
    "section",
    { class: "wearing", ...LANGUAGE },
    el("figure", {}, head, el("figcaption", {}, words("fitting.mirror"))),
    el(
      "div",
      {},
      heading(words("fitting.title")),
      instruction,
      traces,
      advice,
      el("p", { class: "quiet" }, note),
      actions(start && startButton, otherButtons),
    ),
  );
}

const cancelOnly = (answer) => button(words("buttons.cancel"), () => answer(null));

/**
 * Resolves with the reply to the request, with its Problem, or with whatever the controls from
 * `controls(answer, signal)` pass to `answer`. By default that is null, if the wearer cancels.
 */
export function record(device, parent, url, body, controls = cancelOnly) {
  return ask(parent, (answer, signal) => {
    device.api.send("POST", url, { ...body, device: device.name }, signal).then(answer, answer);
    return recordingView(device, signal, controls(answer, signal));
  });
}

export function recordingView(device, signal, ...buttons) {
  const { head, traces, advice } = contactViews(device, signal);
  const prompt = el("span", { "aria-live": "assertive" }, words("recording.getting_ready"));
  const [ring, count] = [progressRing(), el("p", { class: "quiet count" })];
  const chime = chimeAround(signal);
  device.watch(signal, ({ capture }) => {
    if (!capture?.prompt) return;
    chime();
    setText(prompt, words(`tasks.${capture.task}`));
    const [done, goal] = [Math.floor(capture.usable_seconds), Math.ceil(capture.goal_seconds)];
    setText(count, goal ? words("recording.seconds", { done, count: goal }) : "");
    const percent = goal ? Math.round((100 * capture.usable_seconds) / capture.goal_seconds) : 0;
    ring.setAttribute("aria-valuenow", percent);
    ring.style.setProperty("--percent", percent);
  });
  return el(
    "section",
    { class: "wearing recording", ...LANGUAGE },
    el("figure", {}, ring, head),
    el(
      "div",
      {},
      heading(prompt),
      el("p", {}, words("recording.sit_still")),
      traces,
      advice,
      actions(count, buttons),
    ),
  );
}

function progressRing() {
  const circle = { cx: 50, cy: 50, r: 47, pathLength: 100 };
  return svg(
    "svg",
    {
      class: "ring",
      viewBox: "0 0 100 100",
      role: "progressbar",
      "aria-label": words("recording.progress"),
      "aria-valuenow": 0,
    },
    svg("circle", circle),
    svg("circle", { ...circle, class: "done" }),
  );
}
