// Leads the person through a sitting's steps. The fitting, the recording and the cues are the kiosk's own.

/** @typedef {import("./state.js").State} State */
/** @typedef {import("./state.js").Sitting} Sitting */
/** @typedef {import("./state.js").Step} Step */
/** @typedef {import("../common/device.js").Device} Device */

import { Problem } from "../common/api.js";
import { fitView, recordingView } from "../common/capture.js";
import { challenge, cueMode } from "../common/challenge.js";
import { whyUnmeasured } from "../common/contact.js";
import { captionOf, pictureList } from "../common/deck.js";
import { button, el, tag } from "../common/dom.js";
import { gestureAs } from "../common/gestures.js";
import { ask } from "../common/steps.js";
import { words } from "../common/wording.js";
import { mainButton, paragraph, remark, sheet, worded } from "./parts.js";
import { pick, teach } from "./pictures.js";

const HEADSET_FAULTS = ["poor_signal", "device_unavailable"];

export class Steps {
  #device;
  #isFitted = false;
  /** @type {string | null} Why the latest try of a run failed. */
  #failure = null;

  /** @param {Device} device */
  constructor(device) {
    this.#device = device;
  }

  /**
   * Takes the next step, and resolves with the state after it, or with null if it has to be taken again.
   * @param {AbortSignal} signal
   * @param {State} state
   * @param {Sitting} sitting
   * @returns {Promise<State | null>}
   */
  async take(signal, state, sitting) {
    const { step } = sitting;
    const url = `/study/steps/${sitting.steps_done + 1}`;
    const { api } = this.#device;
    if (step.kind === "learn") {
      await teach(signal, step.pictures);
      return api.send("POST", url, {}, signal);
    }
    if (step.kind === "recall") {
      return api.send("POST", url, { pictures: await pick(signal, "recall", state.secret_size) }, signal);
    }

    if (!this.#isFitted) await this.#fit(signal);
    const { choice, gesture } = await this.#introduce(signal, state, sitting);
    this.#failure = null;
    if (choice === "skip") return api.send("POST", `${url}/skip`, {}, signal);
    if (choice === "fit") {
      this.#isFitted = false;
      return null;
    }

    const outcome = await (step.kind === "rest"
      ? this.#rest(signal, url)
      : this.#showCues(signal, url, state, sitting, gesture));
    if (!(outcome instanceof Error)) return outcome;
    if (!(outcome instanceof Problem) || !HEADSET_FAULTS.includes(outcome.code)) throw outcome;
    this.#failure = `${whyUnmeasured(outcome.code, this.#device.status)} ${worded("not_saved")}`;
    return null;
  }

  /** @param {AbortSignal} signal */
  async #fit(signal) {
    await ask(signal, (/** @type {() => void} */ start, /** @type {AbortSignal} */ shown) =>
      fitView(this.#device, shown, { start, note: worded("fitting") }),
    );
    this.#isFitted = true;
  }

  /**
   * Says what a run asks of the person, and resolves with what they choose.
   * @param {AbortSignal} signal
   * @param {State} state
   * @param {Sitting} sitting
   * @returns {Promise<{ choice: string, gesture?: string }>}
   */
  #introduce(signal, state, { step, gesture, may_skip: maySkip, last_reading: reading }) {
    const gestures = gestureChoice(state.gestures, gesture);
    const chosen = () => gestures.querySelector(":checked")?.value ?? gesture;
    const { title, content } = introductionOf(step);
    return sheet(signal, (answer) => ({
      title,
      content: [
        reading && tag(worded(`readings.${reading}`), reading === "right" ? "good" : "warn"),
        remark(this.#failure),
        content,
        step.kind === "challenge" ? gestures : null,
      ],
      buttons: [
        mainButton(words("buttons.start")),
        button(worded("buttons.fit"), () => answer({ choice: "fit" })),
        maySkip && button(worded("buttons.skip"), () => answer({ choice: "skip" })),
      ],
      submit: () =>
        /** @type {{ choice: string, gesture?: string }} */ ({
          choice: "start",
          gesture: step.kind === "gesture" ? step.task : chosen(),
        }),
    }));
  }

  /**
   * Resolves with the next state, with the error that ended the run, or with null if it was cancelled.
   * @param {AbortSignal} signal
   * @param {string} url
   * @returns {Promise<State | Error | null>}
   */
  #rest(signal, url) {
    return ask(signal, (/** @type {(value: unknown) => void} */ answer, /** @type {AbortSignal} */ shown) => {
      this.#device.api.send("POST", url, {}, shown).then(answer, answer);
      return recordingView(this.#device, shown, cancelButton(answer));
    });
  }

  /**
   * Resolves as `#rest` does.
   * @param {AbortSignal} signal
   * @param {string} url
   * @param {State} state
   * @param {Sitting} sitting
   * @param {string | undefined} gesture
   * @returns {Promise<State | Error | null>}
   */
  #showCues(signal, url, state, { step }, gesture) {
    const request = { url, body: { gesture } };
    const presentation = {
      mode: cueMode(state.cue_mode),
      isPractice: true,
      practiceLabel: worded("not_a_sign_in"),
      gestures: [gesture],
      ...(step.kind === "gesture" && gestureInstructions(step)),
    };
    return challenge(this.#device, signal, { ...request, ...presentation }, cancelButton);
  }
}

/** @param {(value: null) => void} answer */
const cancelButton = (answer) => button(words("buttons.cancel"), () => answer(null));

/** @param {Step} step */
function gestureInstructions({ task, pictures }) {
  const values = { gesture: gestureAs("verb", task), picture: captionOf(pictures[0]) };
  return { title: worded("gesture.watch", values), how: worded("gesture.how", values) };
}

/** @param {Step} step */
function introductionOf(step) {
  const { kind, task, seconds, pictures, after_reminder: isReminded } = step;
  if (kind === "rest") {
    const texts = [words(`tasks.${task}`), worded("rest.text", { count: seconds })];
    return { title: worded(`rest.${task}`), content: texts.map(paragraph) };
  }
  if (kind === "gesture") {
    const content = [
      paragraph(worded("gesture.text", { how: gestureInstructions(step).how })),
      pictureList(pictures, words("lesson.teach.list")),
      paragraph(gestureAs("how", task)),
    ];
    return { title: gestureAs("name", task), content };
  }
  const text = worded(isReminded ? "challenge.text" : "challenge.unaided");
  const pace = worded("challenge.pace", { count: seconds });
  return { title: worded("challenge.title"), content: [text, pace].map(paragraph) };
}

/**
 * @param {string[]} gestures
 * @param {string} chosen
 */
function gestureChoice(gestures, chosen) {
  const options = gestures.map((gesture) => {
    const radio = el("input", { type: "radio", name: "gesture", value: gesture, checked: gesture === chosen });
    return el("label", {}, radio, gestureAs("name", gesture));
  });
  return el("fieldset", {}, el("legend", {}, worded("challenge.gesture")), options);
}
