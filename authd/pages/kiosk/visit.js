// One person's way from their id to a result. Each method is a step that resolves with the next.

import { Problem } from "../common/api.js";
import { fitView, record, whenWorn } from "../common/capture.js";
import { challenge } from "../common/challenge.js";
import { hasGoodContact, inPlainWords, isStreaming } from "../common/contact.js";
import { button, el, setText } from "../common/dom.js";
import { every, message, runSteps, show } from "../common/steps.js";
import { onKeypad } from "./badge.js";
import { askPerson, askPin } from "./screens.js";

const FITTING_SECONDS = 120;
const POOR_CONTACT_SECONDS = 15;
const ACCEPT_SECONDS = 8;
// These end the visit: the page has to reconnect, or needs another token.
const FATAL = ["unreachable", "unauthorized", "store_unavailable", "cancelled"];
const FACTORS = { eeg: "EEG", pictures: "your pictures", pin: "PIN" };
const ALL_OF = new Intl.ListFormat("en-GB");
const WHY_REJECTED = {
  wrong_pictures: ["Wrong pictures", "Those are not the pictures of this ID."],
  unclear_answers: ["Answers unclear", "The headset read too many or too few answers."],
};
const WHY_UNMEASURED = {
  device_unavailable: "The headset stopped sending. Check that it is switched on and charged.",
  device_busy: "The headset is in use for something else. Wait a moment.",
};

export class Visit {
  #device;
  #userId;
  #cueMode;
  #signal;
  #byPictures;

  constructor(device, userId, cueMode, signal) {
    this.#device = device;
    this.#userId = userId;
    this.#cueMode = cueMode;
    this.#signal = signal;
    this.#byPictures = device.status.pictures.policy !== "off";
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
        if (this.#byPictures) {
          const note = whenWorn(this.#device, signal, start);
          return fitView(this.#device, signal, { start, note }, this.#otherWays(answer, signal));
        }
        const cancel = button("Cancel", () => answer());
        return fitView(this.#device, signal, { start }, cancel, this.#pinOnceStuck(answer, signal));
      },
      FITTING_SECONDS,
    );

  #pinOnceStuck(answer, signal) {
    const usePin = button("Use my PIN", () => answer(this.#pinAlone));
    // Where pictures are in use, the PIN was on offer already and stays so.
    usePin.hidden = !this.#pinSuffices || this.#device.status.pictures.policy === "off";
    let lastGood = performance.now();
    this.#device.watch(signal, (status) => {
      if (hasGoodContact(status)) lastGood = performance.now();
      const isStuck = !isStreaming(status) || performance.now() - lastGood > POOR_CONTACT_SECONDS * 1000;
      if (isStuck && this.#pinSuffices) usePin.hidden = false;
    });
    return usePin;
  }

  /** Offered to everyone, as the page must not know who has pictures. */
  #otherWays = (answer, signal) => {
    if (this.#pinSuffices) onKeypad(signal, (typed) => answer(() => this.#pinAlone(typed)));
    return [
      this.#pinSuffices && button("Use my PIN", () => answer(this.#pinAlone)),
      button("I have no pictures", () => answer(this.#withoutPictures)),
      button("Cancel", () => answer(null)),
    ];
  };

  #withoutPictures = () => {
    if (this.#device.status.pictures.policy === "required") {
      const text = "Here the headset lets you in only with pictures. An administrator can deal you some.";
      return this.#offerRetry({ symbol: "lock", title: "Pictures are needed", text });
    }
    this.#byPictures = false;
    return this.#fit;
  };

  // Before the capture, because without the PIN the daemon listens for as long as it may.
  #pinFirst = () =>
    askPin(
      this.#signal,
      {
        title: "Enter your PIN",
        text: `The ${this.#byPictures ? "pictures start" : "recording starts"} when you confirm.`,
        other: { label: "Back", step: this.#fit },
      },
      (pin) => () => this.#measure(pin),
    );

  #measure = async (pin) => {
    const body = { user_id: this.#userId, pin };
    const reply = await (this.#byPictures
      ? this.#challenge(body)
      : record(this.#device, this.#signal, "/verify", body));
    // The person left, or chose another step.
    if (reply === null || reply instanceof Function) return reply;
    if (reply instanceof Error) return this.#explain(reply);
    if (reply.decision === "accept") return this.#welcome(reply);
    const [title, why] = WHY_REJECTED[reply.reason] ?? [];
    if (this.#pinSuffices) {
      const text = `${why ?? "This can happen to the right person too."} Enter your PIN to go on.`;
      return this.#offerPin(title ?? "Not recognised", text, { attemptId: reply.attempt_id });
    }
    const given = this.#byPictures ? "The answers" : "The EEG";
    const text = why ?? `${given}${pin ? ", the PIN or both" : ""} did not match this ID.`;
    return this.#offerRetry({ tone: "bad", symbol: "cross", title: title ?? "Not verified", text });
  };

  #challenge(claim) {
    const body = { ...claim, device: this.#device.name, challenge: true };
    const request = { mode: this.#cueMode, url: "/verify", body };
    return challenge(this.#device, this.#signal, request, this.#otherWays);
  }

  #pinAlone = (typed) =>
    this.#offerPin("Enter your PIN", "Your PIN can stand in for the headset.", { typed });

  #offerPin(title, text, { attemptId, typed } = {}) {
    const other = { label: "Try the headset again", step: this.#fit };
    return askPin(this.#signal, { title, text, other, typed }, (pin) => () => this.#sendPin(pin, attemptId));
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
    const verb = factors.join() === "eeg" ? "Recognised" : "Confirmed";
    const text = `${verb} by ${ALL_OF.format(factors.map((factor) => FACTORS[factor]))}.`;
    const result = { tone: "good", symbol: "tick", title, text };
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
