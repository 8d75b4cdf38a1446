// What the lesson shows: the secret, the gestures to try, and how a practice went.

import { loadSpeech, pictureList } from "../common/deck.js";
import { actions, button, el, heading, setChildren, tag } from "../common/dom.js";
import { gestureAs } from "../common/gestures.js";
import { enableSound, say } from "../common/sound.js";
import { message, pause, within } from "../common/steps.js";
import { listOf, phrase, words } from "../common/wording.js";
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

function trialTag(trial) {
  if (trial.passed && trial.repeats) return tag(words("lesson.gestures.repeats"), "warn");
  if (trial.passed) return tag(words("lesson.gestures.reads_well"), "good");
  const faults = ["missed", "extra"]
    .filter((kind) => trial[kind].length)
    .map((kind) => words(`lesson.gestures.${kind}`, { count: trial[kind].length }));
  return tag(listOf(faults) || words("lesson.gestures.unclear"), "bad");
}

export function gesturesScreen(device, signal, trials, chosen, { onTry, onPractise, onReview }) {
  const naming = (key, gesture) => words(`lesson.gestures.${key}`, { gesture: gestureAs("noun", gesture) });
  const row = (gesture) => {
    const isNext = !chosen && !trials.has(gesture);
    const tryIt = button(words("lesson.gestures.try"), () => onTry(gesture), isNext && "primary");
    tryIt.ariaLabel = naming("try_label", gesture);
    const [name, how] = [gestureAs("name", gesture), gestureAs("how", gesture)];
    const about = el("p", {}, el("strong", {}, name), el("span", { class: "quiet" }, how));
    return el("li", {}, about, trials.has(gesture) && trialTag(trials.get(gesture)), tryIt);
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
    actions(
      button(practise, onPractise, chosen && "primary"),
      button(words("lesson.teach.review"), onReview),
    ),
  );
}

export function feedbackScreen(practice, score, ...buttons) {
  const { passed, missed, extra, repeats } = practice;
  const worded = (key) => words(`lesson.practice.${key}`);
  const wasFaint = repeats || (!passed && !missed.length && !extra.length);
  const text = [score, !passed && worded("no_lockout"), wasFaint && worded("faint")]
    .filter(Boolean)
    .join(" ");
  const result = passed
    ? { tone: "good", symbol: "tick", title: worded("passed"), text }
    : { tone: "warn", symbol: "alert", title: worded("not_yet"), text };
  const part = (kind) =>
    practice[kind].length > 0 &&
    el(
      "section",
      { class: "card" },
      el("h2", {}, worded(kind)),
      pictureList(practice[kind], worded(kind)),
      el("p", {}, worded(`${kind}_advice`)),
    );
  const view = message(result, buttons);
  view.classList.add("feedback");
  view.lastChild.before(el("div", { class: "cards" }, part("missed"), part("extra")));
  return view;
}
