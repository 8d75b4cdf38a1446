// What the lesson shows: the secret, the gestures to try, the pace, and how a practice went.

import { loadSpeech, pictureList } from "../common/deck.js";
import { actions, button, el, heading, setChildren, setText, tag } from "../common/dom.js";
import { gestureAs } from "../common/gestures.js";
import { enableSound, say } from "../common/sound.js";
import { pause, within } from "../common/steps.js";
import { listOf, phrase, words } from "../common/wording.js";
import { isPass } from "./pace.js";
import { userText } from "./parts.js";

const SECONDS_A_NAME = 1.1;

export function teachScreen(userId, pictures, signal, onward) {
  let reading = within(signal);
  async function read(names) {
    reading.abort();
    reading = within(signal);
    const mine = reading.signal;
    enableSound();
    const speech = await loadSpeech();
    for (const name of names) {
      if (mine.aborted) return;
      say(speech.get(name));
      await pause(SECONDS_A_NAME);
    }
  }
  return el(
    "section",
    { class: "card narrow teach" },
    heading(phrase("lesson.teach.title", { id: userText(userId) })),
    el("p", {}, words("lesson.teach.text")),
    pictureList(pictures, words("lesson.teach.list"), (name, content) => button(content, () => read([name]))),
    el("p", { class: "quiet" }, words("lesson.teach.secrecy")),
    actions(
      onward,
      button(words("lesson.teach.hear_all"), () => read(pictures)),
    ),
  );
}

/** A slow blink will do where a blink was asked for. */
export const isAsTried = ({ gesture }, tried) => (gesture === "slow_blink" ? "blink" : gesture) === tried;

function trialTag(trial, tried) {
  if (trial.finding === "no_gesture") return tag(words("lesson.gestures.not_seen"), "bad");
  if (trial.finding === "late") return tag(words("lesson.gestures.late"), "warn");
  if (!isAsTried(trial, tried)) {
    return tag(words("lesson.gestures.seen_as", { gesture: gestureAs("noun", trial.gesture) }), "warn");
  }
  if (trial.finding === "faint") return tag(words("lesson.gestures.unclear"), trial.passed ? "warn" : "bad");
  if (trial.passed && trial.repeats) return tag(words("lesson.gestures.repeats"), "warn");
  if (trial.passed) return tag(words("lesson.gestures.reads_well"), "good");
  const faults = ["missed", "extra"]
    .filter((kind) => trial[kind].length)
    .map((kind) => words(`lesson.gestures.${kind}`, { count: trial[kind].length }));
  return tag(listOf(faults), "bad");
}

/** Calls `update` at once, and whenever the pace or its storing changes. */
function follow(pace, signal, update) {
  pace.addEventListener("change", update, { signal });
  update();
}

/** Says what the pace is, and whether it is stored. */
export function paceNote(pace, signal, ...buttons) {
  const [seconds, storing] = [el("strong"), el("span")];
  const saveAgain = button(words("lesson.pace.save_again"), () => pace.save());
  follow(pace, signal, () => {
    setText(seconds, words("lesson.pace.current", { count: pace.seconds }));
    setText(storing, pace.storing === "untried" ? "" : words(`lesson.pace.storing.${pace.storing}`));
    storing.className = pace.storing === "failed" ? "error" : "quiet";
    saveAgain.hidden = pace.storing !== "failed";
  });
  return el("div", { class: "pace" }, el("p", { role: "status" }, seconds, " ", storing), saveAgain, buttons);
}

function paceControl(pace, signal) {
  const slower = button(words("lesson.pace.slower"), () => pace.chooseSlower(), "repeatable");
  const faster = button(words("lesson.pace.faster"), () => pace.chooseFaster(), "repeatable");
  follow(pace, signal, () => {
    slower.disabled = pace.isSlowest;
    faster.disabled = pace.isFastest;
  });
  return paceNote(pace, signal, slower, faster);
}

export function gesturesScreen(device, signal, trials, chosen, pace, { onTry, onPractise, onReview }) {
  const naming = (key, gesture) => words(`lesson.gestures.${key}`, { gesture: gestureAs("noun", gesture) });
  const row = (gesture) => {
    const isNext = !chosen && gesture === device.status.pictures.gestures.find((each) => !trials.has(each));
    const tryIt = button(words("lesson.gestures.try"), () => onTry(gesture), isNext && "primary");
    tryIt.ariaLabel = naming("try_label", gesture);
    const [name, how] = [gestureAs("name", gesture), gestureAs("how", gesture)];
    const about = el("p", {}, el("strong", {}, name), el("span", { class: "quiet" }, how));
    return el("li", {}, about, trials.has(gesture) && trialTag(trials.get(gesture), gesture), tryIt);
  };
  const list = el("ul", { class: "gestures" });
  let shown = null;
  device.watch(signal, ({ pictures: { gestures } }) => {
    // Redrawing would lose a tap.
    if (shown === gestures.join()) return;
    shown = gestures.join();
    setChildren(list, gestures.length ? gestures.map(row) : el("li", {}, words("contact.not_connected")));
  });
  const practise = chosen ? naming("practise", chosen) : words("lesson.gestures.skip");
  return el(
    "section",
    { class: "card narrow" },
    heading(words("lesson.gestures.title")),
    el("p", {}, words("lesson.gestures.text")),
    list,
    paceControl(pace, signal),
    actions(
      button(practise, onPractise, chosen && "primary"),
      button(words("lesson.teach.review"), onReview),
    ),
  );
}

/** What was seen, how clear and how late it was, and the pace that would suit. */
function measurements(practice, tried) {
  if (!practice.gesture) return [];
  const lag = Math.round(10 * practice.lag_seconds) / 10;
  return [
    words("lesson.seen.gesture", { gesture: gestureAs("noun", practice.gesture), count: lag }),
    tried && !isAsTried(practice, tried) && words("lesson.seen.not_as_tried", { gesture: gestureAs("noun", tried) }),
    words("lesson.seen.clarity", { count: Math.round(100 * practice.clarity) }),
    words("lesson.seen.suggestion", { count: practice.suggested_picture_seconds }),
  ];
}

/** `tried` is the gesture of a short try, and `score` the words that count the passes of full practices. */
export function feedbackScreen(practice, { tried, score }, pace, signal, buttons) {
  const { finding } = practice;
  const worded = (key) => words(`lesson.practice.${key}`);
  const sentences = (...texts) => el("p", {}, texts.filter(Boolean).join(" "));
  const verdict = isPass(practice) ? tag(worded("passed"), "good") : tag(worded("not_yet"), "warn");
  const advice = finding === "faint" ? worded("faint") : words(`lesson.findings.${finding}.text`);
  // Someone who was late, or was not seen, may know their pictures perfectly well.
  const namesPictures = finding === "other_pictures" || finding === "faint";
  const part = (kind) =>
    namesPictures &&
    practice[kind].length > 0 &&
    el(
      "section",
      { class: "card" },
      el("h2", {}, worded(kind)),
      pictureList(practice[kind], worded(kind)),
      el("p", {}, worded(`${kind}_advice`)),
    );
  return el(
    "section",
    { class: "card narrow feedback" },
    el("div", { class: "titled" }, heading(words(`lesson.findings.${finding}.title`)), verdict),
    sentences(...measurements(practice, tried)),
    sentences(advice, score, !isPass(practice) && worded("no_lockout")),
    paceControl(pace, signal),
    el("div", { class: "cards" }, part("missed"), part("extra")),
    actions(buttons),
  );
}
