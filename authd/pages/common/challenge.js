// The picture challenge, which signing in and practising share. It shows nothing of the signal.

import { captionOf, loadDrawings, loadSpeech, PRACTICE_NOTICE } from "./deck.js";
import { actions, el, heading, icon, setChildren, setText, tag } from "./dom.js";
import { howToAnswer } from "./gestures.js";
import { chimeAround, hush, markAsPractice, RISING_CHIME_SECONDS, say } from "./sound.js";
import { ask, pause } from "./steps.js";
import { words } from "./wording.js";

// From this pace on, the screen counts down each picture's time.
const SLOW_SECONDS = 3;
// A picture stays this much over its time, or the screen would flash before a cue that is a little late.
const GRACE_SECONDS = 0.2;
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
    const { view, chimed, listen } = stagedView(device, signal, presentation, controls(answer, signal));
    async function run() {
      const [drawings, speech] = await chimed;
      // The first cue follows the request within half a second, so all else must be over by then.
      await pause(RISING_CHIME_SECONDS);
      if (presentation.isPractice && speech && !signal.aborted) {
        say(speech.get(PRACTICE_NOTICE));
        await pause(speech.get(PRACTICE_NOTICE).duration);
      }
      listen([drawings, speech], { catchUp: false });
      return device.api.send("POST", url, body, signal);
    }
    run().then(answer, answer);
    return view;
  });
}

/** Presents a sign-in that someone else has started, from when `ready` resolves. */
export function challengeView(device, signal, mode) {
  const { view, chimed, listen } = stagedView(device, signal, { mode });
  return { view, ready: chimed.then((loaded) => listen(loaded, { catchUp: true })) };
}

/** `chimed` resolves with the drawings and the speech. Pass those to `listen`, which presents the cues. */
function stagedView(device, signal, presentation, ...buttons) {
  const { mode, isPractice = false, gestures, title, note, how, practiceLabel } = presentation;
  const stage = mode.shows ? screenStage(mode, signal) : speechStage();
  if (isPractice) stage.view.append(tag(practiceLabel ?? words("challenge.practice"), "warn"));
  const chime = chimeAround(signal);
  const chimed = loadCues(mode).then((loaded) => {
    signal.throwIfAborted();
    chime();
    return loaded;
  });

  function listen([drawings, speech], { catchUp }) {
    signal.throwIfAborted();
    device.onCue(signal, { isPractice, catchUp }, (cue) => {
      // The chime may still ring, and at the fastest pace a long name outlasts its cue.
      hush();
      if (mode.speaks && cue.practice) markAsPractice();
      if (mode.speaks) say(speech.get(cue.picture));
      if (mode.shows) stage.present(cue, drawings.get(cue.picture));
    });
  }

  const view = el(
    "section",
    { class: `wearing recording challenge ${isPractice ? "practice" : ""}` },
    stage.view,
    el(
      "div",
      {},
      heading(title ?? words(mode.shows ? "challenge.watch" : "challenge.listen")),
      el("p", { class: "how" }, how ?? howToAnswer(gestures ?? device.status.pictures.gestures)),
      note ?? el("p", {}, words("challenge.keep_still")),
      stage.progress,
      actions(buttons),
    ),
  );
  return { view, chimed, listen };
}

/** Takes no notice of the cues, so that an onlooker cannot even tell when one comes. */
const speechStage = () => ({
  view: el("figure", { class: "stage spoken" }, el("div", {}, icon("earphones"))),
});

function screenStage(mode, signal) {
  const frame = el("div", {}, icon("wait"));
  const caption = el(
    "figcaption",
    { "aria-live": !mode.speaks && "assertive" },
    words("challenge.get_ready"),
  );
  const bar = el("progress", { value: 0, "aria-label": words("challenge.progress") });
  const [count, timeLeft] = [el("span"), el("span", { class: "time-left" })];
  const timers = [];
  const after = (seconds, action) => timers.push(setTimeout(action, seconds * 1000));
  const clearTimers = () => timers.splice(0).forEach(clearTimeout);
  signal.addEventListener("abort", clearTimers);

  function countDown(seconds) {
    for (let left = Math.ceil(seconds); left > 0; left--) {
      after(seconds - left, () => setText(timeLeft, words("challenge.time_left", { count: left })));
    }
  }

  function present(cue, image) {
    setChildren(frame, image);
    caption.textContent = captionOf(cue.picture);
    Object.assign(bar, { max: cue.count, value: cue.number });
    setText(count, words(cue.round > 1 ? "challenge.position_again" : "challenge.position", cue));
    clearTimers();
    if (cue.seconds >= SLOW_SECONDS) countDown(cue.seconds);
    const isLast = cue.number === cue.count;
    after(cue.seconds + (isLast ? 0 : GRACE_SECONDS), () => {
      // More may follow the last, so the wearer must not look away yet.
      setChildren(frame, isLast && icon("wait"));
      caption.textContent = isLast ? words("challenge.keep_watching") : "";
      setText(timeLeft, "");
    });
  }

  const progress = el("p", { class: "quiet progress" }, bar, count, timeLeft);
  return { view: el("figure", { class: "stage" }, frame, caption), progress, present };
}
