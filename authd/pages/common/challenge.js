// The picture challenge, which signing in and practising share. It shows nothing of the signal.

import { captionOf, loadDrawings, loadSpeech } from "./deck.js";
import { actions, el, heading, icon, setChildren, setText } from "./dom.js";
import { howToAnswer } from "./gestures.js";
import { chimeAround, say } from "./sound.js";
import { ask } from "./steps.js";
import { words } from "./wording.js";

const MODES = new Map([
  ["screen", { shows: true, speaks: false }],
  ["both", { shows: true, speaks: true }],
  ["speech", { shows: false, speaks: true }],
]);

/** A mistyped mode must not put on the screen what a site meant to keep off it. */
export const cueMode = (name) => MODES.get(name || "screen") ?? MODES.get("speech");

export const loadCues = ({ shows, speaks }) => Promise.all([shows && loadDrawings(), speaks && loadSpeech()]);

/**
 * Sends the request and presents its cues. Resolves with the reply, with its Problem, or with
 * whatever the controls from `controls(answer, signal)` pass to `answer`.
 */
export function challenge(device, parent, { url, body, ...presentation }, controls) {
  return ask(parent, (answer, signal) => {
    const { view, ready } = challengeView(device, signal, presentation, controls(answer, signal));
    ready.then(() => device.api.send("POST", url, body, signal)).then(answer, answer);
    return view;
  });
}

/** The view presents the device's cues from when `ready` resolves. */
export function challengeView(device, signal, { mode, gestures, title, note }, ...buttons) {
  const stage = mode.shows ? screenStage(mode, signal) : speechStage();
  const chime = chimeAround(signal);
  const ready = loadCues(mode).then(([drawings, speech]) => {
    signal.throwIfAborted();
    chime();
    device.onCue(signal, (cue) => {
      if (mode.speaks) say(speech.get(cue.picture));
      if (mode.shows) stage.present(cue, drawings.get(cue.picture));
    });
  });
  const view = el(
    "section",
    { class: "wearing recording challenge" },
    stage.view,
    el(
      "div",
      {},
      heading(title ?? words(mode.shows ? "challenge.watch" : "challenge.listen")),
      el("p", { class: "how" }, howToAnswer(gestures ?? device.status.pictures.gestures)),
      note ?? el("p", {}, words("challenge.keep_still")),
      stage.progress,
      actions(buttons),
    ),
  );
  return { view, ready };
}

/** Never changes, so that an onlooker cannot even tell when a cue comes. */
const speechStage = () => ({ view: el("figure", { class: "stage" }, el("div", {}, icon("earphones"))) });

function screenStage(mode, signal) {
  const frame = el("div", {}, icon("wait"));
  const caption = el(
    "figcaption",
    { "aria-live": !mode.speaks && "assertive" },
    words("challenge.get_ready"),
  );
  const bar = el("progress", { value: 0, "aria-label": words("challenge.progress") });
  const count = el("span");
  let timer;
  signal.addEventListener("abort", () => clearTimeout(timer));

  function present(cue, image) {
    setChildren(frame, image);
    caption.textContent = captionOf(cue.picture);
    Object.assign(bar, { max: cue.count, value: cue.number });
    setText(count, words(cue.round > 1 ? "challenge.position_again" : "challenge.position", cue));
    clearTimeout(timer);
    timer = setTimeout(() => {
      // More may follow the last, so the wearer must not look away yet.
      const isLast = cue.number === cue.count;
      setChildren(frame, isLast && icon("wait"));
      caption.textContent = isLast ? words("challenge.keep_watching") : "";
    }, cue.seconds * 1000);
  }

  const progress = el("p", { class: "quiet progress" }, bar, count);
  return { view: el("figure", { class: "stage" }, frame, caption), progress, present };
}
