// Shows the attempts that an application starts at this headset. It owns them, so there is no PIN or Cancel.

import { challengeNote, fitView, recordingNote, recordingView } from "../common/capture.js";
import { challengeView } from "../common/challenge.js";
import { button } from "../common/dom.js";
import { ask, message } from "../common/steps.js";
import { words } from "../common/wording.js";
import { countdown, isLock, locked, rejection, RESULT_SECONDS, unmeasured, welcome } from "./results.js";
import { askPerson, typedText, untilNextId } from "./screens.js";

/** Whether a visit is waiting for an answer of its own. A half-typed PIN may have been abandoned. */
const isEngaged = () => document.querySelector("main :is(.recording, .checking)");

export class ApplicationAttempts {
  #device;
  #cueMode;
  // The number of the latest attempt whose result was shown or passed over.
  #dealtWith = null;

  constructor(device, cueMode) {
    this.#device = device;
    this.#cueMode = cueMode;
    const { attempt } = device.status;
    if (attempt?.stage === "ended") this.#dealtWith = attempt.number;
  }

  get #due() {
    const { attempt } = this.#device.status;
    return attempt && attempt.number !== this.#dealtWith ? attempt : null;
  }

  /** Calls `takeOver` when an attempt should get the screen. A result alone interrupts nobody. */
  whenDue(signal, isVisit, takeOver) {
    this.#device.watch(signal, () => {
      const attempt = this.#due;
      if (!attempt) return;
      if (attempt.stage === "ended" && (isVisit || typedText())) this.#dealtWith = attempt.number;
      else if (!isEngaged()) takeOver();
    });
  }

  /** Resolves when there is nothing more to show. */
  async show(signal) {
    for (let attempt = this.#due; attempt; attempt = this.#due) {
      await (attempt.stage === "ended" ? this.#result(attempt, signal) : this.#capture(attempt, signal));
    }
  }

  #capture({ number, stage, challenge }, parent) {
    const device = this.#device;
    return ask(parent, (answer, signal) => {
      device.watch(
        signal,
        ({ attempt }) => (attempt?.number !== number || attempt.stage !== stage) && answer(),
      );
      if (stage === "fitting") {
        return fitView(device, signal, { note: challenge ? challengeNote(device, signal) : recordingNote() });
      }
      if (!challenge) return recordingView(device, signal);
      const { view, ready } = challengeView(device, signal, this.#cueMode);
      // Without its cues the attempt fails, and its result says so.
      ready.catch(() => {});
      return view;
    });
  }

  #result({ number, result }, parent) {
    this.#dealtWith = number;
    if (result.error === "cancelled") return null;
    const view = (answer, signal) => {
      this.#device.watch(signal, () => this.#due && answer());
      const done = button(words("buttons.done"), () => answer(), "primary");
      untilNextId(answer, signal);
      if (!isLock(result.error)) return message(this.#worded(result), done);
      // The error does not say whether the id is locked or only its PIN.
      const lock = locked(result.error === "rate_limited" ? "kiosk" : "wait");
      return countdown(lock, { seconds: result.retry_after, signal, onZero: answer }, done);
    };
    return askPerson(parent, view, RESULT_SECONDS);
  }

  #worded(result) {
    if (result.error) return unmeasured(result.error, this.#device.status);
    if (result.decision === "accept") return welcome(result.factors, result.display_name);
    return rejection(result.reason, result.tries_left);
  }
}
