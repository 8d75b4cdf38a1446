// One person's way from their id to a result. Each method is a step that resolves with the next.

import { Problem } from "../common/api.js";
import { fitView, record } from "../common/capture.js";
import { hasGoodContact, inPlainWords, isStreaming } from "../common/contact.js";
import { button, el, setText } from "../common/dom.js";
import { every, message, runSteps, show } from "../common/steps.js";
import { askPerson, askPin } from "./screens.js";

const FITTING_SECONDS = 120;
const POOR_CONTACT_SECONDS = 15;
const ACCEPT_SECONDS = 8;
// These end the visit: the page has to reconnect, or needs another token.
const FATAL = ["unreachable", "unauthorized", "store_unavailable", "cancelled"];
const HOW_ACCEPTED = {
  eeg: "Recognised by EEG.",
  pin: "Confirmed by PIN.",
  "eeg pin": "Confirmed by EEG and PIN.",
};
const WHY_UNMEASURED = {
  device_unavailable: "The headset stopped sending. Check that it is switched on and charged.",
  device_busy: "The headset is in use for something else. Wait a moment.",
};

export class Visit {
  #device;
  #userId;
  #signal;

  constructor(device, userId, signal) {
    this.#device = device;
    this.#userId = userId;
    this.#signal = signal;
  }

  run() {
    return runSteps(this.#fit);
  }

  get #pinSuffices() {
    return this.#device.status.pin === "fallback";
  }

  #fit = () =>
    askPerson(
      this.#signal,
      (answer, signal) => {
        const start = () => answer(this.#device.status.pin === "required" ? this.#pinFirst : this.#measure);
        const usePin = button("Use my PIN", () => answer(this.#pinAlone));
        usePin.hidden = true;
        let lastGood = performance.now();
        this.#device.watch(signal, (status) => {
          if (hasGoodContact(status)) lastGood = performance.now();
          const isStuck = !isStreaming(status) || performance.now() - lastGood > POOR_CONTACT_SECONDS * 1000;
          if (isStuck && this.#pinSuffices) usePin.hidden = false;
        });
        return fitView(
          this.#device,
          signal,
          start,
          button("Cancel", () => answer()),
          usePin,
        );
      },
      FITTING_SECONDS,
    );

  // Before the capture, because without the PIN the daemon listens for as long as it may.
  #pinFirst = () =>
    askPin(
      this.#signal,
      {
        title: "Enter your PIN",
        text: "The recording starts when you confirm.",
        other: { label: "Back", step: this.#fit },
      },
      (pin) => () => this.#measure(pin),
    );

  #measure = async (pin) => {
    const reply = await record(this.#device, this.#signal, "/verify", { user_id: this.#userId, pin });
    if (reply === null) return null;
    if (reply instanceof Error) return this.#explain(reply);
    if (reply.decision === "accept") return this.#welcome(reply);
    if (this.#pinSuffices) {
      return this.#offerPin(
        "Not recognised",
        "This can happen to the right person too. Enter your PIN to go on.",
        reply.attempt_id,
      );
    }
    const text = pin ? "The EEG, the PIN or both did not match this ID." : "The EEG did not match this ID.";
    return this.#offerRetry({ tone: "bad", symbol: "cross", title: "Not verified", text });
  };

  #pinAlone = () => this.#offerPin("Enter your PIN", "Your PIN can stand in for the headset.");

  #offerPin(title, text, attemptId) {
    const other = { label: "Try the headset again", step: this.#fit };
    return askPin(this.#signal, { title, text, other }, (pin) => () => this.#sendPin(pin, attemptId));
  }

  async #sendPin(pin, attemptId) {
    show(message({ symbol: "wait", title: "Checking…" }));
    const { api, name } = this.#device;
    const body = {
      user_id: this.#userId,
      pin,
      ...(attemptId ? { attempt_id: attemptId } : { pin_only: true, device: name }),
    };
    const reply = await api.send("POST", "/verify", body, this.#signal).catch((error) => error);
    // A rejection stays open for a minute only; after that the PIN stands alone.
    if (attemptId && reply.code === "invalid_request") return this.#sendPin(pin);
    if (reply instanceof Error) return this.#explain(reply);
    if (reply.decision === "accept") return this.#welcome(reply);
    return this.#offerPin("Wrong PIN", "Check your ID at the top, and enter the PIN again.");
  }

  #welcome({ factors }) {
    const title = ["Welcome, ", el("bdi", {}, this.#userId)];
    const result = { tone: "good", symbol: "tick", title, text: HOW_ACCEPTED[factors.join(" ")] };
    return askPerson(
      this.#signal,
      (answer) =>
        message(
          result,
          button("Done", () => answer(), "primary"),
        ),
      ACCEPT_SECONDS,
    );
  }

  #explain(problem) {
    if (!(problem instanceof Problem) || FATAL.includes(problem.code)) throw problem;
    if (problem.retryAfter) return this.#countDown(problem);
    if (problem.code === "invalid_request") {
      const refusal = {
        tone: "warn",
        symbol: "alert",
        title: "That ID cannot be used",
        text: problem.message,
      };
      return askPerson(this.#signal, (answer) =>
        message(
          refusal,
          button("Start again", () => answer(), "primary"),
        ),
      );
    }
    const why = WHY_UNMEASURED[problem.code] ?? inPlainWords(problem.message);
    const text = [el("strong", {}, "This is not a rejection. "), why];
    return this.#offerRetry({ tone: "warn", symbol: "alert", title: "Could not measure", text });
  }

  #offerRetry(result) {
    return askPerson(this.#signal, (answer) =>
      message(
        result,
        button("Try again", () => answer(this.#fit), "primary"),
        this.#pinSuffices && button("Use my PIN", () => answer(this.#pinAlone)),
        button("Cancel", () => answer()),
      ),
    );
  }

  #countDown({ code, retryAfter }) {
    const end = performance.now() + retryAfter * 1000;
    const text =
      code === "locked_out"
        ? "This ID is locked for now. An administrator can unlock it sooner."
        : "This kiosk is paused for now.";
    return askPerson(this.#signal, (answer, signal) => {
      const clock = el("p", { class: "clock", role: "timer", "aria-label": "Time left" });
      const tick = () => {
        const left = Math.ceil((end - performance.now()) / 1000);
        if (left > 0) setText(clock, asClock(left));
        else answer(this.#fit);
      };
      tick();
      every(0.25, signal, tick);
      const view = message(
        { tone: "warn", symbol: "lock", title: "Too many attempts", text },
        button("Cancel", () => answer()),
      );
      view.lastChild.before(clock);
      return view;
    });
  }
}

function asClock(seconds) {
  const [hours, minutes] = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60];
  return hours ? `${hours} h ${minutes} min` : `${minutes}:${String(seconds % 60).padStart(2, "0")}`;
}
