// Remembers in this tab whose lesson was not finished, and offers to take it up. It never holds the pictures.

import { path, Problem } from "../common/api.js";
import { actions, button, el } from "../common/dom.js";
import { confirmed, userText } from "./parts.js";
import { oneAtATime } from "./taps.js";

/**
 * @typedef {object} Lesson
 * @property {string} userId
 * @property {string} [deviceName]
 * @property {string | null} [dealId] Names the pictures that the user had when the lesson was left.
 * @property {string} [handover] Lets the next token deal to them, since the last one was revoked.
 */
/**
 * @typedef {object} Session
 * @property {import("../common/api.js").Api} api
 * @property {AbortSignal} signal
 * @property {(view: string, argument: unknown) => unknown} go
 * @property {import("./drafts.js").Drafts} drafts
 */

const LESSONS = "admin.unfinishedLessons";

/** The latest comes last. @returns {Lesson[]} */
export const unfinishedLessons = () => JSON.parse(sessionStorage.getItem(LESSONS) ?? "[]");

/** @param {string} userId */
const allBut = (userId) => unfinishedLessons().filter((lesson) => lesson.userId !== userId);

/** @param {Lesson} lesson */
export const noteLesson = (lesson) =>
  sessionStorage.setItem(LESSONS, JSON.stringify([...allBut(lesson.userId), lesson]));

/** @param {string} userId */
export const forgetLesson = (userId) => sessionStorage.setItem(LESSONS, JSON.stringify(allBut(userId)));

/**
 * Resolves with the daemon's account of a user to whom this token may deal pictures, or else with its
 * reason: "forbidden", "not_found" or "record_damaged".
 * @param {Session} session
 * @param {string} userId
 */
export async function standingOf({ api, signal }, userId) {
  try {
    return await api.get(path`/newcomers/${userId}`, signal);
  } catch (error) {
    const refusals = ["forbidden", "not_found", "record_damaged"];
    if (error instanceof Problem && refusals.includes(error.code)) return error.code;
    throw error;
  }
}

/**
 * Resolves with a reminder of each unfinished lesson, or only of one user's.
 * @param {Session} session
 * @param {string} [userId]
 */
export function lessonReminders(session, userId) {
  const lessons = unfinishedLessons().filter((lesson) => userId === undefined || lesson.userId === userId);
  return Promise.all(lessons.map((lesson) => reminder(session, lesson)));
}

/**
 * A button for someone whose ID is typed in again, as after their lesson's tab was closed.
 * @param {Session} session
 * @param {Lesson} lesson
 */
export function dealAgainButton({ go, drafts }, lesson) {
  const text =
    "Any pictures that they have stop working at once. They must be here to learn the new ones. " +
    "Any name or PIN that you typed here is not saved.";
  const deal = async () => {
    if (!(await confirmed("Deal new pictures?", text, "Deal"))) return;
    drafts.clear();
    go("lesson", lesson);
  };
  return button("Deal again and take up their lesson", deal);
}

/** @param {Session} session @param {Lesson} lesson */
async function reminder(session, lesson) {
  const { userId, deviceName, dealId, handover } = lesson;
  const standing = await standingOf(session, userId);
  const wasDealtSince = standing.deal_id && dealId !== undefined && standing.deal_id !== dealId;
  if (standing === "not_found" || standing === "record_damaged" || wasDealtSince) {
    forgetLesson(userId);
    return null;
  }

  let needsHandover = standing === "forbidden";
  const mayDeal = !needsHandover || Boolean(handover);
  const takeUp = async () => {
    if (needsHandover) await session.api.send("PUT", path`/newcomers/${userId}`, { handover }, session.signal);
    needsHandover = false;
    session.go("lesson", { userId, deviceName });
  };
  const dismiss = () => {
    forgetLesson(userId);
    view.remove();
  };
  const advice = mayDeal
    ? "Taking it up deals new pictures, in place of any that they have."
    : "This token cannot deal their pictures, so ask an administrator.";
  const view = el(
    "section",
    { class: "alarm warn reminder" },
    el("p", {}, "The lesson of ", userText(userId), ` was not finished. ${advice}`),
    actions(mayDeal && button("Deal again and take up the lesson", oneAtATime(takeUp)), button("Dismiss", dismiss)),
  );
  return view;
}
