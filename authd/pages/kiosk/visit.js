// One person's way from their id to a result. Each method is a step that resolves with the next.

import { PINS_AN_ATTEMPT } from "/rules.js";
import { path, Problem } from "../common/api.js";
import { challengeNote, fitView, record, recordingNote, whenWorn } from "../common/capture.js";
import { challenge } from "../common/challenge.js";
import { isStreaming } from "../common/contact.js";
import { button } from "../common/dom.js";
import { message, runSteps, show } from "../common/steps.js";
import { words } from "../common/wording.js";
import { onKeypad } from "./badge.js";
import { countdown, isLock, locked, lockedPictures, rejection, RESULT_SECONDS, unmeasured, welcome } from "./results.js";
import { askPerson, askPin, cancelButton, untilNextId } from "./screens.js";

const FITTING_SECONDS = 120;
// These end the visit: the page has to reconnect, or needs another token.
const FATAL = ["unreachable", "unauthorized", "store_unavailable", "cancelled"];

const warning = (symbol, section) => ({
  tone: "warn",
  symbol,
  title: words(`${section}.title`),
  text: words(`${section}.text`),
});

export class Visit {
  #device;
  #userId;
  #cueMode;
  #signal;
  #byPictures;
  #lockout;
  // The latest rejection, which a PIN may still finish.
  #attemptId = null;
  #pinsTried = [];

  constructor(device, userId, cueMode, signal) {
    this.#device = device;
    this.#userId = userId;
    this.#cueMode = cueMode;
    this.#signal = signal;
    this.#byPictures = device.status.pictures.policy !== "off";
  }

  async run() {
    try {
      await runSteps(this.#begin);
    } catch (error) {
      if (error.code !== "invalid_request") throw error;
      await this.#lastWord(warning("alert", "bad_id"), "buttons.start_again");
    }
  }

  get #pinSuffices() {
    return this.#device.status.pin === "fallback";
  }

  get #needsPin() {
    return this.#device.status.pin === "required";
  }

  async #readLockout() {
    if (/^\.\.?$/.test(this.#userId)) throw new Problem("invalid_request", "No URL can hold this id.");
    this.#lockout = await this.#device.api.get(path`/lockouts/${this.#userId}`, this.#signal);
  }

  /** Nobody is asked to put on a headset that cannot let them in. */
  #begin = async () => {
    await this.#readLockout();
    return this.#waitIfLocked(this.#needsPin) ?? this.#firstAtHeadset();
  };

  #firstAtHeadset() {
    const needsPictures = this.#device.status.pictures.policy === "required";
    if (needsPictures && this.#lockout.pictures_locked_seconds) return this.#picturesLocked;
    if (!isStreaming(this.#device.status)) return this.#noHeadset;
    return this.#byPictures && this.#device.settling.isDone ? this.#afterFitting : this.#fit;
  }

  get #afterFitting() {
    return this.#needsPin ? this.#pinFirst : this.#measure;
  }

  #picturesLocked = () =>
    askPerson(this.#signal, (answer, signal) =>
      countdown(
        lockedPictures(),
        { seconds: this.#lockout.pictures_locked_seconds, signal, onZero: () => answer(this.#begin) },
        this.#pinButton(answer, signal),
        cancelButton(answer),
      ),
    );

  #noHeadset = () =>
    askPerson(this.#signal, (answer, signal) => {
      this.#device.watch(signal, (status) => isStreaming(status) && answer(this.#begin));
      return message(warning("alert", "no_headset"), this.#pinButton(answer, signal), cancelButton(answer));
    });

  #fit = () =>
    askPerson(
      this.#signal,
      (answer, signal) => {
        const start = () => answer(this.#afterFitting);
        whenWorn(this.#device, signal, start);
        const note = this.#byPictures ? challengeNote(this.#device, signal) : recordingNote();
        return fitView(this.#device, signal, { start, note }, this.#otherWays(answer, signal));
      },
      FITTING_SECONDS,
    );

  /** Offered to everyone, as the page must not know who has pictures. */
  #otherWays = (answer, signal) => [
    this.#pinButton(answer, signal),
    this.#byPictures && button(words("buttons.no_pictures"), () => answer(this.#withoutPictures)),
    cancelButton(answer),
  ];

  /** Typing on a keypad does as well as pressing it. */
  #pinButton(answer, signal) {
    if (!this.#pinSuffices) return null;
    onKeypad(signal, (typed) => answer(() => this.#pinAlone(typed)));
    return button(words("buttons.use_pin"), () => answer(this.#pinAlone));
  }

  #withoutPictures = () => {
    if (this.#device.status.pictures.policy === "required") {
      return this.#offerRetry(warning("lock", "no_pictures"));
    }
    this.#byPictures = false;
    return this.#begin;
  };

  // Before the capture, because without the PIN the daemon listens for as long as it may.
  #pinFirst = () =>
    askPin(
      this.#signal,
      {
        title: words("pin.title"),
        text: words(this.#byPictures ? "pin.before_pictures" : "pin.before_recording"),
        other: { label: words("buttons.back"), step: this.#fit },
      },
      (pin) => () => this.#measure(pin),
    );

  #measure = async (pin) => {
    [this.#attemptId, this.#pinsTried] = [null, pin ? [pin] : []];
    const [device, signal, url] = [this.#device, this.#signal, "/verify"];
    const body = { user_id: this.#userId, pin, device: device.name, on_page: false };
    const request = { mode: this.#cueMode, url, body: { ...body, challenge: true } };
    const reply = await (this.#byPictures
      ? challenge(device, signal, request, this.#otherWays)
      : record(device, signal, url, body, this.#otherWays));
    // The person left, or chose another step.
    if (reply === null || reply instanceof Function) return reply;
    return this.#conclude(reply, pin !== undefined);
  };

  #pinAlone = async (typed) => {
    // Only if need be, as the keys that are typed meanwhile would be lost.
    if (this.#lockout.pin_locked_seconds) await this.#readLockout();
    if (this.#lockout.pin_locked_seconds) return this.#waitIfLocked(true);
    return this.#offerPin({ title: words("pin.title"), text: words("pin.stands_in"), typed });
  };

  #offerPin(about) {
    const other = { label: words("buttons.try_headset"), step: this.#begin };
    return askPin(this.#signal, { ...about, other }, (pin) => () => this.#sendPin(pin));
  }

  async #sendPin(pin) {
    // With the same PIN, only another capture can change the answer.
    if (this.#needsPin && this.#pinsTried.includes(pin)) return this.#begin;
    this.#pinsTried.push(pin);
    const view = message({ symbol: "wait", title: words("pin.checking") });
    view.classList.add("checking");
    show(view);
    const { api, name } = this.#device;
    const finishing = this.#attemptId ? { attempt_id: this.#attemptId } : { pin_only: true, device: name };
    const body = { user_id: this.#userId, pin, on_page: false, ...finishing };
    const reply = await api.send("POST", "/verify", body, this.#signal).catch((error) => error);
    if (!this.#attemptId || reply.code !== "invalid_request") return this.#conclude(reply, true);
    // A rejection closes after a minute, or after a few PINs.
    this.#attemptId = null;
    return this.#pinSuffices ? this.#sendPin(pin) : this.#offerRetry(warning("alert", "attempt_over"));
  }

  #conclude(reply, hadPin) {
    if (reply instanceof Error) return this.#explain(reply, hadPin);
    if (reply.decision === "reject") return this.#rejected(reply, hadPin);
    const result = welcome(reply.factors, reply.display_name ?? this.#userId);
    return this.#lastWord(result, "buttons.done", RESULT_SECONDS);
  }

  async #rejected({ reason, attempt_id: attemptId }, hadPin) {
    this.#attemptId = attemptId;
    await this.#readLockout();
    const { locked_seconds: idLock, pin_locked_seconds: pinLock, tries_left: triesLeft } = this.#lockout;
    // An attempt gets its first PIN even if its rejection has just locked the id.
    const takesPin = this.#pinSuffices || (this.#needsPin && this.#pinsTried.length < PINS_AN_ATTEMPT);
    if (takesPin && !pinLock && !(hadPin && idLock)) {
      const advice = words(this.#needsPin ? "pin.if_mistyped" : hadPin ? "pin.again" : "pin.after_rejection");
      return this.#offerPin(rejection(reason, Math.max(1, triesLeft), advice));
    }
    const result = rejection(reason, triesLeft);
    return this.#waitIfLocked(hadPin, result) ?? this.#offerRetry(result);
  }

  async #explain(problem, hadPin) {
    if (!(problem instanceof Problem) || FATAL.includes(problem.code)) throw problem;
    if (!isLock(problem.code)) return this.#offerRetry(unmeasured(problem.code, this.#device.status));
    await this.#readLockout();
    return this.#waitIfLocked(hadPin) ?? this.#wait(locked("wait"), problem.retryAfter);
  }

  /** Null if nothing is locked. A `rejected` result that led to the lock stays in sight. */
  #waitIfLocked(usesPin, rejected) {
    const { locked_seconds: idLock, pin_locked_seconds: pinLock } = this.#lockout;
    const kioskLock = this.#device.status.device.locked_seconds;
    const result = (what) => ({ ...locked(what), ...rejected, text: locked(what).text });
    if (idLock) return this.#wait(result("id"), idLock);
    if (kioskLock) {
      return this.#wait(result("kiosk"), kioskLock, (goOn, signal) => {
        this.#device.watch(signal, ({ device }) => device.locked_seconds || goOn());
      });
    }
    if (!usesPin || !pinLock) return null;
    if (this.#needsPin) return this.#wait(result("pin"), pinLock);
    const useHeadset = (goOn) => button(words("buttons.use_headset"), goOn, "primary");
    return this.#wait(result("pin_but_headset"), pinLock, useHeadset);
  }

  /** `shortcut(goOn, signal)` may end the wait sooner, and give a button for that. */
  #wait(result, seconds, shortcut) {
    return askPerson(this.#signal, (answer, signal) => {
      const goOn = () => answer(this.#begin);
      return countdown(
        result,
        { seconds, signal, onZero: goOn },
        shortcut?.(goOn, signal),
        cancelButton(answer),
      );
    });
  }

  #offerRetry(result) {
    return askPerson(this.#signal, (answer, signal) =>
      message(
        result,
        button(words("buttons.try_again"), () => answer(this.#begin), "primary"),
        this.#pinButton(answer, signal),
        cancelButton(answer),
      ),
    );
  }

  #lastWord(result, label, seconds) {
    const view = (answer, signal) => {
      untilNextId(answer, signal);
      return message(
        result,
        button(words(label), () => answer(), "primary"),
      );
    };
    return askPerson(this.#signal, view, seconds);
  }
}
