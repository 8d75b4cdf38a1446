// The two steps that verification and enrolment share: fitting the headset, and recording.

import { contactViews, hasGoodContact, isGood, isStreaming } from "./contact.js";
import { actions, button, el, heading, setText, svg } from "./dom.js";
import { howToAnswer } from "./gestures.js";
import { chimeEnd, chimeStart, enableSound } from "./sound.js";
import { ask } from "./steps.js";

const HOW_TO_WEAR = {
  mindwave: "Rest the sensor arm on your bare forehead, and put the clip on your left earlobe.",
  muse: "Lay the band across your bare forehead, with its ends behind your ears and no hair under it.",
};
const WHAT_FOLLOWS = "After Start, do as the screen says from the first chime to the second.";
const OFF_SKIN = ["off_head", "flat"];
// A gesture may not need the bad electrode, so poor contact only gives more time to mend it.
const WAIT_SECONDS = { allGood: 3, someGood: 10, noneGood: 30 };

/** Calls `start` once the headset has been worn for long enough. Returns the words that say so. */
export function whenWorn(device, signal, start, gestures) {
  const how = el("strong");
  let [waited, last] = [0, performance.now()];
  device.watch(signal, (status) => {
    setText(how, howToAnswer(gestures ?? status.pictures.gestures));
    const seconds = (performance.now() - last) / 1000;
    last = performance.now();
    const isWorn = isStreaming(status) && status.contact.some(({ verdict }) => !OFF_SKIN.includes(verdict));
    const contact = hasGoodContact(status)
      ? "allGood"
      : status.contact.some(isGood)
        ? "someGood"
        : "noneGood";
    waited = isWorn && !status.device.busy ? waited + seconds / WAIT_SECONDS[contact] : 0;
    if (waited >= 1) start();
  });
  return ["It starts by itself. ", how];
}

export function fitView(device, signal, { start, note = WHAT_FOLLOWS }, ...otherButtons) {
  const { head, traces, advice } = contactViews(device, signal);
  const instruction = el("p");
  const startButton = button("Start", start);
  device.watch(signal, (status) => {
    const { busy, headset } = status.device;
    setText(instruction, busy ? "The headset is in use. Wait a moment." : (HOW_TO_WEAR[headset] ?? ""));
    startButton.disabled = busy || !isStreaming(status);
    startButton.className = hasGoodContact(status) ? "primary" : "";
  });
  return el(
    "section",
    { class: "wearing" },
    el("figure", {}, head, el("figcaption", {}, "As in a mirror")),
    el(
      "div",
      {},
      heading("Put on the headset"),
      instruction,
      traces,
      advice,
      el("p", { class: "quiet" }, note),
      actions(startButton, otherButtons),
    ),
  );
}

/** Resolves with the reply to the request, with its Problem, or with null if the wearer cancels. */
export async function record(device, parent, url, body) {
  let chimed = false;
  enableSound();
  try {
    return await ask(parent, (answer, signal) => {
      const { head, traces, advice } = contactViews(device, signal);
      const prompt = el("span", { "aria-live": "assertive" }, "Getting ready…");
      const [ring, count] = [progressRing(), el("p", { class: "quiet count" })];
      device.watch(signal, ({ capture }) => {
        if (!capture?.prompt) return;
        if (!chimed) chimeStart();
        chimed = true;
        setText(prompt, capture.prompt);
        const [done, goal] = [Math.floor(capture.usable_seconds), Math.ceil(capture.goal_seconds)];
        setText(count, goal ? `${done} of ${goal} seconds of good signal` : "");
        const percent = goal ? Math.round((100 * capture.usable_seconds) / capture.goal_seconds) : 0;
        ring.setAttribute("aria-valuenow", percent);
        ring.style.setProperty("--percent", percent);
      });
      device.api.send("POST", url, { ...body, device: device.name }, signal).then(answer, answer);
      return el(
        "section",
        { class: "wearing recording" },
        el("figure", {}, ring, head),
        el(
          "div",
          {},
          heading(prompt),
          el("p", {}, "Sit still. A chime will tell you when it is over."),
          traces,
          advice,
          actions(
            count,
            button("Cancel", () => answer(null)),
          ),
        ),
      );
    });
  } finally {
    if (chimed) chimeEnd();
  }
}

function progressRing() {
  const circle = { cx: 50, cy: 50, r: 47, pathLength: 100 };
  return svg(
    "svg",
    {
      class: "ring",
      viewBox: "0 0 100 100",
      role: "progressbar",
      "aria-label": "Recording",
      "aria-valuenow": 0,
    },
    svg("circle", circle),
    svg("circle", { ...circle, class: "done" }),
  );
}
