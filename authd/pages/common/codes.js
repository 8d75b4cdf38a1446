// One-time codes: reading one as it was typed, and revoking its token once a page has no more use for it.

import { Api, Problem } from "./api.js";

const ANSWER_MS = 3000;
const RETRY_MS = 2000;
const DIGIT = /\p{Nd}/u;

let revocationsUnderWay = 0;

/** Unicode keeps each script's digits in a run from 0 to 9, and some such runs adjoin. @param {string} digit */
function valueOf(digit) {
  const point = digit.codePointAt(0) ?? 0;
  let before = 0;
  while (DIGIT.test(String.fromCodePoint(point - before - 1))) before += 1;
  return before % 10;
}

/**
 * Returns a code in ASCII digits, from the digits of any script, or null if the text is no code.
 * @param {string} typed
 */
export function asCode(typed) {
  // A right-to-left keyboard, or a copy from such a text, adds invisible marks.
  const characters = [...typed.replace(/[\s\p{Cf}]/gu, "")];
  const isCode = characters.length > 0 && characters.every((each) => DIGIT.test(each));
  return isCode ? characters.map(valueOf).join("") : null;
}

/** Whether a token is still waiting to be revoked. Leaving the page would give that up. */
export const isRevoking = () => revocationsUnderWay > 0;

/**
 * Revokes a token, and keeps trying until the daemon has answered.
 * @param {string} token
 * @param {{ handOver?: string, onDelay?: () => void }} options `handOver` is a user whose lesson is unfinished,
 *   and `onDelay` is called after each try that failed.
 * @returns {Promise<string | null>} The handover, if the daemon gave one.
 */
export async function revoke(token, { handOver, onDelay } = {}) {
  const query = new URLSearchParams(handOver ? { hand_over: handOver } : {});
  revocationsUnderWay += 1;
  try {
    while (true) {
      try {
        const signal = AbortSignal.timeout(ANSWER_MS);
        return (await new Api(token).send("DELETE", `/tokens/self?${query}`, undefined, signal)).handover;
      } catch (error) {
        const isDeadAlready = error instanceof Problem && error.code === "unauthorized";
        if (isDeadAlready) return null;
      }
      onDelay?.();
      await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
    }
  } finally {
    revocationsUnderWay -= 1;
  }
}
