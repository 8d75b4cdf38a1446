// Moves between the views, keeps the browser's history in step, and asks before a move loses anything.

import { closeDialogs, confirmed } from "./parts.js";

/** @typedef {{ name: string, argument?: unknown }} Place A view, and what it is opened with. */
/** @typedef {{ title: string, text: string }} Question */

/** @type {Question} */
const UNSAVED = { title: "Leave without saving?", text: "What you typed here is not saved, and will be lost." };

/**
 * Opening a lesson deals new pictures, which Back, Forward or a reload must never do. They lead to Enrol
 * instead, which offers to take the lesson up.
 * @param {Place} place
 */
const forHistory = (place) => (place.name === "lesson" ? { name: "enrol" } : place);

export class Navigation {
  /** @type {Place} */
  place;
  /** @type {Question | null} What to ask before the view is left, in place of asking about its drafts. */
  question = null;
  #drafts;
  #open;

  /**
   * @param {Place} first
   * @param {import("./drafts.js").Drafts} drafts
   * @param {(place: Place) => void} open Draws a view.
   * @param {AbortSignal} signal Ends with the sign-in.
   */
  constructor(first, drafts, open, signal) {
    this.place = first;
    this.#drafts = drafts;
    this.#open = open;
    history.replaceState(first, "");
    addEventListener("popstate", (event) => this.#followHistory(event.state), { signal });
    addEventListener("beforeunload", (event) => this.#dueQuestion && event.preventDefault(), { signal });
    signal.addEventListener("abort", closeDialogs);
  }

  /** @param {string} name @param {unknown} [argument] */
  async go(name, argument) {
    if (this.#dueQuestion && !(await this.mayLeave())) return;
    const place = { name, argument };
    // A lesson needs an entry of its own, or Back could leave the page.
    if (JSON.stringify(place) !== JSON.stringify(history.state)) history.pushState(forHistory(place), "");
    this.#enter(place);
  }

  /** Resolves with whether the view may be left, after asking if anything would be lost. */
  async mayLeave() {
    const question = this.#dueQuestion;
    return !question || confirmed(question.title, question.text, "Leave", "Stay");
  }

  get #dueQuestion() {
    return this.question ?? (this.#drafts.isEmpty ? null : UNSAVED);
  }

  /** @param {Place | null} wanted It is null after a change of the address, which reloads the page. */
  async #followHistory(wanted) {
    if (!wanted) return;
    if (!this.#dueQuestion) return this.#enter(wanted);
    // The browser has moved already. This undoes that, and leaves the wanted place one step back.
    history.pushState(forHistory(this.place), "");
    if (!(await this.mayLeave())) return;
    this.#letGo();
    history.back();
  }

  /** @param {Place} place */
  #enter(place) {
    this.#letGo();
    closeDialogs();
    this.place = place;
    this.#open(place);
  }

  #letGo() {
    this.question = null;
    this.#drafts.clear();
  }
}
