// Before a sitting: who has come, and whether they agree.

/** @typedef {import("./state.js").State} State */
/** @typedef {import("../common/api.js").Api} Api */

import { Problem } from "../common/api.js";
import { button, el, idInput, setText, submitButton } from "../common/dom.js";
import { keysOf, LANGUAGE, SITE_CONSENT, words } from "../common/wording.js";
import { codeView, mainButton, paragraph, remark, sheet, worded } from "./parts.js";

/**
 * Resolves with the state after a sitting has begun or someone has withdrawn, or with null if they go back.
 * @param {Api} api
 * @param {AbortSignal} signal
 * @returns {Promise<State | null>}
 */
export async function arrive(api, signal) {
  const purpose = await askPurpose(signal);
  if (purpose === "first") return (await askConsent(signal)) ? beginFirst(api, signal) : null;

  const known = await askCode(api, signal);
  if (!known) return null;
  if (purpose === "withdraw") return offerWithdrawal(api, signal, known.code);
  if (!(await askConsent(signal))) return null;
  if (known.day === null) return beginOnTypedDay(api, signal, known.code);
  return api.send("POST", "/study/sitting", { consent: true, code: known.code }, signal);
}

/**
 * Resolves with the state after the person's data is deleted, or with null if they keep it.
 * @param {Api} api
 * @param {AbortSignal} signal
 * @param {string} code
 * @returns {Promise<State | null>}
 */
export async function offerWithdrawal(api, signal, code) {
  const isSure = await sheet(signal, (answer) => ({
    title: worded("withdraw.title"),
    content: [paragraph(worded("withdraw.text", { code }))],
    buttons: [mainButton(worded("withdraw.keep")), button(worded("withdraw.delete"), () => answer(true))],
    submit: () => /** @type {boolean} */ (false),
  }));
  return isSure ? api.send("POST", "/study/withdraw", { code }, signal) : null;
}

/**
 * @param {AbortSignal} signal
 * @returns {Promise<string>}
 */
function askPurpose(signal) {
  return sheet(signal, (answer) => ({
    title: worded("welcome.title"),
    content: [paragraph(worded("welcome.text"))],
    buttons: ["first", "returning", "withdraw"].map((purpose) =>
      button(worded(`welcome.${purpose}`), () => answer(purpose)),
    ),
  }));
}

/**
 * A researcher's own points replace the shipped ones, but never the warning about encryption.
 * @param {AbortSignal} signal
 * @returns {Promise<boolean>}
 */
function askConsent(signal) {
  const shipped = keysOf("study.consent.points").map((name) => worded(`consent.points.${name}`));
  const points = SITE_CONSENT.length ? SITE_CONSENT : shipped;
  const items = points.map((/** @type {string} */ point) => el("li", {}, point));
  return sheet(signal, (answer) => ({
    title: worded("consent.title"),
    content: [
      el("ul", { class: "points" }, items, el("li", {}, el("strong", {}, worded("consent.unencrypted")))),
      el("label", {}, el("input", { type: "checkbox", required: true }), worded("consent.agree")),
    ],
    buttons: [submitButton(words("buttons.continue")), button(words("buttons.back"), () => answer(false))],
    submit: () => /** @type {boolean} */ (true),
  }));
}

/**
 * @param {Api} api
 * @param {AbortSignal} signal
 * @returns {Promise<State>}
 */
async function beginFirst(api, signal) {
  const state = await api.send("POST", "/study/sitting", { consent: true }, signal);
  await sheet(signal, () => ({
    title: worded("code.new_title"),
    content: [codeView(state.sitting.code), paragraph(worded("code.keep"))],
    buttons: [mainButton(words("buttons.continue"))],
    submit: () => true,
  }));
  return state;
}

/**
 * @param {Api} api
 * @param {AbortSignal} signal
 * @returns {Promise<{ code: string, day: number | null } | null>}
 */
function askCode(api, signal) {
  const input = idInput({ "data-focus": true, dir: "ltr" });
  return askUntilTaken(signal, "code", input, async (code) => ({
    code,
    ...(await api.send("POST", "/study/day", { code }, signal)),
  }));
}

/**
 * @param {Api} api
 * @param {AbortSignal} signal
 * @param {string} code
 * @returns {Promise<State | null>}
 */
function beginOnTypedDay(api, signal, code) {
  const input = el("input", { "data-focus": true, type: "number", min: 0, max: 36500, required: true });
  const check = el("p", { class: "quiet", role: "status" });
  input.addEventListener("input", () => {
    const isCount = input.value !== "" && input.validity.valid;
    setText(check, isCount ? worded("day.check", { date: dateDaysAgo(Number(input.value)) }) : "");
  });
  /** @param {string} day */
  const send = (day) => api.send("POST", "/study/sitting", { consent: true, code, day: Number(day) }, signal);
  return askUntilTaken(signal, "day", input, send, check);
}

/** @param {number} days */
function dateDaysAgo(days) {
  const date = new Date();
  date.setDate(date.getDate() - days);
  return date.toLocaleDateString(LANGUAGE.lang, { dateStyle: "full" });
}

/**
 * Asks for one field until `send` takes it, and resolves with the reply. Going back resolves with null.
 * @template T
 * @param {AbortSignal} signal
 * @param {string} name Of the field's table in the wording.
 * @param {HTMLInputElement} input
 * @param {(typed: string) => Promise<T>} send
 * @param {HTMLElement | null} note Shown under the field.
 * @returns {Promise<T | null>}
 */
async function askUntilTaken(signal, name, input, send, note = null) {
  /** @type {string | null} */
  let refusal = null;
  while (true) {
    /** @type {string | null} */
    const typed = await sheet(signal, (answer) => ({
      title: worded(`${name}.title`),
      content: [
        paragraph(worded(`${name}.text`)),
        el("label", {}, worded(`${name}.field`), input),
        note,
        remark(refusal),
      ],
      buttons: [submitButton(words("buttons.continue")), button(words("buttons.back"), () => answer(null))],
      submit: () => /** @type {string | null} */ (input.value.trim()),
    }));
    if (typed === null) return null;
    try {
      return await send(typed);
    } catch (error) {
      if (!(error instanceof Problem) || !["not_found", "invalid_request"].includes(error.code)) throw error;
      refusal = worded(`${name}.refused`);
    }
  }
}
