// The picture challenge, which signing in and practising share. It shows nothing of the signal.

import { path } from "./api.js";
import { loadDrawings, loadSpeech } from "./deck.js";
import { actions, el, heading, icon, setChildren, setText } from "./dom.js";
import { howToAnswer } from "./gestures.js";
import { chimeEnd, chimeStart, enableSound, say } from "./sound.js";
import { ask } from "./steps.js";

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
export async function challenge(device, parent, { mode, url, body, gestures, title, note }, controls) {
  let chimed = false;
  enableSound();
  try {
    return await ask(parent, (answer, signal) => {
      const stage = mode.shows ? screenStage(mode, signal) : speechStage();
      const run = async () => {
        const [drawings, speech] = await loadCues(mode);
        await device.api.follow(path`/devices/${device.name}/cues`, signal, {
          // Only now, or the first cue could be missed.
          open() {
            chimeStart();
            chimed = true;
            device.api.send("POST", url, body, signal).then(answer, answer);
          },
          cue(cue) {
            if (mode.speaks) say(speech.get(cue.picture));
            if (mode.shows) stage.present(cue, drawings.get(cue.picture));
          },
        });
      };
      run().catch(answer);
      return el(
        "section",
        { class: "wearing recording challenge" },
        stage.view,
        el(
          "div",
          {},
          heading(title ?? (mode.shows ? "Watch for your pictures" : "Listen for your pictures")),
          el("p", { class: "how" }, howToAnswer(gestures ?? device.status.pictures.gestures)),
          note ?? el("p", {}, "Keep your face still for the others. Your answer is an eye or muscle signal."),
          stage.progress,
          actions(controls(answer, signal)),
        ),
      );
    });
  } finally {
    if (chimed) chimeEnd();
  }
}

/** Never changes, so that an onlooker cannot even tell when a cue comes. */
const speechStage = () => ({ view: el("figure", { class: "stage" }, el("div", {}, icon("earphones"))) });

function screenStage(mode, signal) {
  const frame = el("div", {}, icon("wait"));
  const caption = el("figcaption", { "aria-live": !mode.speaks && "assertive" }, "Get ready");
  const [bar, count] = [el("progress", { value: 0, "aria-label": "Pictures shown" }), el("span")];
  let timer;
  signal.addEventListener("abort", () => clearTimeout(timer));

  function present(cue, image) {
    setChildren(frame, image);
    caption.textContent = cue.picture;
    Object.assign(bar, { max: cue.count, value: cue.number });
    setText(count, `${cue.round > 1 ? "Once more: " : ""}${cue.number} of ${cue.count}`);
    clearTimeout(timer);
    timer = setTimeout(() => {
      // More may follow the last, so the wearer must not look away yet.
      const isLast = cue.number === cue.count;
      setChildren(frame, isLast && icon("wait"));
      caption.textContent = isLast ? "Keep watching" : "";
    }, cue.seconds * 1000);
  }

  const progress = el("p", { class: "quiet progress" }, bar, count);
  return { view: el("figure", { class: "stage" }, frame, caption), progress, present };
}
