// Follows a headset's contact between sign-ins, so that someone who already wears it need not wait.

/** @typedef {{ device: { state: string, busy: boolean }, contact: { verdict: string }[] }} Status */

import { hasGoodContact, isStreaming } from "./contact.js";

export const SETTLED_SECONDS = 3;
// A blink or a word makes the contact look poor for up to this long.
const LONGEST_LAPSE_SECONDS = 3;
const OFF_SKIN = ["off_head", "flat"];

/** @param {{ verdict: string }} electrode */
export const isOnSkin = ({ verdict }) => !OFF_SKIN.includes(verdict);

export class Settling {
  /** @type {number | null} */
  #firstGoodAt = null;
  #lastGoodAt = 0;

  /** @param {Status} status */
  note(status) {
    const now = performance.now() / 1000;
    const isWornAndFree = isStreaming(status) && !status.device.busy && status.contact.every(isOnSkin);
    if (isWornAndFree && hasGoodContact(status)) {
      this.#firstGoodAt ??= now;
      this.#lastGoodAt = now;
    } else if (!isWornAndFree || !status.contact.length || now - this.#lastGoodAt > LONGEST_LAPSE_SECONDS) {
      this.#firstGoodAt = null;
    }
  }

  /** Whether the contact has been good for as long as a fitting would wait, and is not lost since. */
  get isDone() {
    return this.#firstGoodAt !== null && this.#lastGoodAt - this.#firstGoodAt >= SETTLED_SECONDS;
  }
}
