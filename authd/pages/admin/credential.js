// The token that this tab is signed in with: keeping it across a reload, noticing its end, and giving it up.

import { revoke } from "../common/codes.js";
import { el, setChildren } from "../common/dom.js";
import { noteLesson, unfinishedLessons } from "./unfinished-lessons.js";

/**
 * @typedef {object} Credential
 * @property {string} token
 * @property {boolean} [isFromCode] If so, nobody but this tab has the token.
 * @property {string} [id] As in `eeg-authd token list`.
 */

const [TOKEN, ABOUT_TOKEN] = ["admin.token", "admin.aboutToken"];
const ANSWER_MS = 3000;

/** @returns {Credential | null} */
export function keptCredential() {
  const token = sessionStorage.getItem(TOKEN);
  return token ? { ...JSON.parse(sessionStorage.getItem(ABOUT_TOKEN) ?? "{}"), token } : null;
}

/** @param {Credential} credential */
export function keepCredential({ token, ...about }) {
  sessionStorage.setItem(TOKEN, token);
  sessionStorage.setItem(ABOUT_TOKEN, JSON.stringify(about));
}

export function forgetCredential() {
  sessionStorage.removeItem(TOKEN);
  sessionStorage.removeItem(ABOUT_TOKEN);
}

/**
 * Throws the daemon's refusal if work at a headset ended because the token was revoked or expired. The daemon
 * then just closes the headset's streams, which looks like a lost connection until it is asked.
 * @param {import("./unfinished-lessons.js").Session} session
 * @param {{ code?: string }} outcome The work's reply or error.
 */
export async function throwIfTokenEnded({ api, signal }, outcome) {
  const ask = () => api.get("/session", AbortSignal.timeout(ANSWER_MS)).catch((error) => error);
  const latest = outcome.code === "unreachable" ? await ask() : outcome;
  signal.throwIfAborted();
  if (latest.code === "unauthorized") throw latest;
}

/**
 * Forgets a token, and revokes it if it came from a code. One that was pasted is left alive, since a script or
 * a colleague may rely on it, and only a shell could replace it.
 * @param {Credential} credential
 * @returns {Promise<HTMLElement>} Says what became of the token, and changes if a later try revokes it.
 */
export function giveUp({ token, isFromCode, id = "ID" }) {
  forgetCredential();
  const outcome = el("span");
  const command = el("code", {}, `eeg-authd token revoke ${id}`);
  if (!isFromCode) {
    const kept = "The token is forgotten here, but not revoked, as others may use it. To revoke it, run ";
    setChildren(outcome, kept, command, ".");
    return Promise.resolve(outcome);
  }
  const lesson = unfinishedLessons().at(-1);
  return new Promise((resolve) => {
    const onDelay = () => {
      if (outcome.hasChildNodes()) return;
      const trouble = "The daemon did not answer, so the token is not revoked yet. ";
      setChildren(outcome, trouble, "This page keeps trying, or you can run ", command, ".");
      resolve(outcome);
    };
    revoke(token, { handOver: lesson?.userId, onDelay }).then((handover) => {
      if (lesson && handover) noteLesson({ ...lesson, handover });
      setChildren(outcome, "The token is revoked.");
      resolve(outcome);
    });
  });
}
