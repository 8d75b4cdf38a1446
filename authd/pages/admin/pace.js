// A wearer's pace during the lesson: what each practice makes of it, and keeping it stored.

import { PACES } from "/rules.js";

/**
 * The daemon's account of one practice.
 * @typedef {object} Practice
 * @property {boolean} passed
 * @property {string} finding
 * @property {number} picture_seconds
 * @property {number | null} suggested_picture_seconds
 */

// Even someone who answers several seconds late is read at this pace.
const AMPLE_SECONDS = 6;
// Any gesture but a blink takes this long.
const LONG_GESTURE_SECONDS = 1.5;
const SLOWEST = Math.max(...PACES);

/** @param {number} seconds */
const slowerThan = (seconds) => Math.min(SLOWEST, ...PACES.filter((pace) => pace > seconds));

/** @param {number} seconds */
const fasterThan = (seconds) => Math.max(PACES[0], ...PACES.filter((pace) => pace < seconds));

/** Whether the pictures were read, from answers that came in time. @param {Practice} practice */
export const isPass = (practice) => practice.passed && practice.finding !== "late";

/** It sends a `change` event whenever `seconds` or `storing` may have changed. */
export class Pace extends EventTarget {
  /** @type {"untried" | "busy" | "done" | "failed"} How the latest try at storing the pace went. */
  storing = "untried";
  #store;
  #queue = Promise.resolve();
  #isOwnChoice = false;
  /** @type {number | null} */
  #lastPassedAt = null;

  /**
   * @param {number} seconds The pace to begin with.
   * @param {(seconds: number) => Promise<unknown>} store Stores a pace as the user's.
   */
  constructor(seconds, store) {
    super();
    this.seconds = seconds;
    this.#store = store;
  }

  get isSlowest() {
    return this.seconds >= SLOWEST;
  }

  get isFastest() {
    return this.seconds <= PACES[0];
  }

  /** The pace at which to try a gesture. @param {string} gesture */
  secondsToTry(gesture) {
    if (gesture === "blink" || this.#isOwnChoice) return this.seconds;
    return Math.max(this.seconds, LONG_GESTURE_SECONDS);
  }

  chooseSlower() {
    this.#isOwnChoice = true;
    this.#keep(slowerThan(this.seconds));
  }

  chooseFaster() {
    this.#isOwnChoice = true;
    this.#keep(fasterThan(this.seconds));
  }

  /** Slows down for someone whose answers may be too late to be seen. Nothing is stored until they are. */
  giveMoreTime() {
    this.#isOwnChoice = false;
    this.seconds = this.seconds < AMPLE_SECONDS ? AMPLE_SECONDS : SLOWEST;
    if (this.storing === "done") this.storing = "untried";
  }

  /**
   * Moves to the pace that a practice calls for, and stores it.
   * @param {Practice} practice
   * @param {boolean} isShort Whether it was only the try of a gesture.
   */
  learnFrom(practice, isShort) {
    const seconds = this.#calledForBy(practice, isShort);
    if (isPass(practice)) this.#lastPassedAt = practice.picture_seconds;
    const wasSeen = practice.finding !== "no_gesture";
    if (seconds !== this.seconds || (wasSeen && this.storing !== "done")) this.#keep(seconds);
  }

  /** Stores the pace. Requests go one at a time, so that an earlier pace cannot overtake a later one. */
  save() {
    const { seconds } = this;
    /** @param {"done" | "failed"} outcome */
    const finish = (outcome) => {
      if (this.#queue === request) this.#report(seconds === this.seconds ? outcome : "untried");
    };
    /** @type {Promise<void>} */
    const request = this.#queue
      .then(() => this.#store(seconds))
      .then(
        () => finish("done"),
        () => finish("failed"),
      );
    this.#queue = request;
    this.#report("busy");
  }

  /**
   * Only a try that passed can make the pace faster, since full practices then follow to test it.
   * @param {Practice} practice
   * @param {boolean} isShort
   */
  #calledForBy(practice, isShort) {
    const { finding, passed, picture_seconds: tried, suggested_picture_seconds: suggested } = practice;
    if (finding === "late") return Math.max(suggested ?? 0, slowerThan(tried));
    if (this.#isOwnChoice && passed) return this.seconds;
    if (isShort && passed) return suggested ?? tried;
    // Answers that went missing at a faster pace may only have lacked time.
    const mayBeTooFast = !isShort && !passed && finding !== "other_pictures";
    const proven = mayBeTooFast ? this.#lastPassedAt : null;
    return Math.max(this.seconds, suggested ?? 0, proven ?? 0);
  }

  /** @param {number} seconds */
  #keep(seconds) {
    this.seconds = seconds;
    this.save();
  }

  /** @param {Pace["storing"]} storing */
  #report(storing) {
    this.storing = storing;
    this.dispatchEvent(new Event("change"));
  }
}
