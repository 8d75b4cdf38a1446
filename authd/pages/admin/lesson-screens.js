// What the lesson shows: the secret, the gestures to try, and how a practice went.

import { loadSpeech, pictureList } from "../common/deck.js";
import { actions, button, el, heading, setChildren, tag } from "../common/dom.js";
import { GESTURES } from "../common/gestures.js";
import { enableSound, say } from "../common/sound.js";
import { message, pause, within } from "../common/steps.js";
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
    heading("The pictures of ", userText(userId)),
    el("p", {}, "Learn these by heart, in any order. It helps to join them in one silly story."),
    pictureList(pictures, "Your pictures", (name, content) => button(content, () => read([name]))),
    el(
      "p",
      { class: "quiet" },
      "Keep them as secret as a PIN. Once you leave this lesson, nobody can look them up. " +
        "Touch one to hear its name, with earphones if anyone is near.",
    ),
    actions(
      onward,
      button("Hear them all", () => read(pictures)),
    ),
  );
}

function trialTag({ passed, missed, extra, repeats }) {
  if (passed) return repeats ? tag("Read, with repeats", "warn") : tag("Reads well", "good");
  const faults = [missed.length && `${missed.length} missed`, extra.length && `${extra.length} extra`];
  return tag(faults.filter(Boolean).join(", ") || "Unclear", "bad");
}

export function gesturesScreen(device, signal, trials, chosen, { onTry, onPractise, onReview }) {
  const row = (gesture) => {
    const { name, how } = GESTURES[gesture];
    const tryIt = button("Try", () => onTry(gesture), !chosen && !trials.has(gesture) && "primary");
    tryIt.ariaLabel = `Try: ${name.toLowerCase()}`;
    const words = el("p", {}, el("strong", {}, name), el("span", { class: "quiet" }, how));
    return el("li", {}, words, trials.has(gesture) && trialTag(trials.get(gesture)), tryIt);
  };
  const list = el("ul", { class: "gestures" });
  let shown = null;
  device.watch(signal, ({ pictures: { gestures } }) => {
    // Redrawing would lose a tap.
    if (shown === gestures.join()) return;
    shown = gestures.join();
    const unconnected = el(
      "li",
      {},
      "The headset is not connected. Check that it is switched on and charged.",
    );
    setChildren(list, gestures.length ? gestures.map(row) : unconnected);
  });
  const practise = chosen ? `Practise with a ${GESTURES[chosen].name.toLowerCase()}` : "Skip to the practice";
  return el(
    "section",
    { class: "card narrow" },
    heading("Find your gesture"),
    el("p", {}, "You answer with an eye or muscle signal. Faces differ, so try each until one reads well."),
    list,
    actions(button(practise, onPractise, chosen && "primary"), button("See my pictures", onReview)),
  );
}

export function feedbackScreen({ passed, missed, extra, repeats }, score, ...buttons) {
  const isUnexplained = !passed && !missed.length && !extra.length;
  const unclear = repeats || isUnexplained ? " Some answers were faint, so make each a little stronger." : "";
  const result = passed
    ? { tone: "good", symbol: "tick", title: "Passed", text: `${score}.${unclear}` }
    : {
        tone: "warn",
        symbol: "alert",
        title: "Not yet",
        text: `${score}. Practice never locks you out.${unclear}`,
      };
  const part = (names, title, advice) =>
    names.length > 0 &&
    el("section", { class: "card" }, el("h2", {}, title), pictureList(names, title), el("p", {}, advice));
  const parts = [
    part(
      missed,
      "Yours, but not answered",
      "Answer as soon as it comes. If you did, try a stronger gesture.",
    ),
    part(extra, "Answered, but not yours", "Keep your face still for these, and do not talk or chew."),
  ];
  const view = message(result, buttons);
  view.classList.add("feedback");
  view.lastChild.before(el("div", { class: "cards" }, parts));
  return view;
}
