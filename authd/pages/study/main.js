// The study's page. The program keeps the sitting's state, so a reload goes on where the page left off.

/** @typedef {import("./state.js").State} State */
/** @typedef {import("./state.js").Sitting} Sitting */

import { takeFromAddress } from "../common/address.js";
import { Api, Problem } from "../common/api.js";
import { Device, sourceTag } from "../common/device.js";
import { button, el, setChildren } from "../common/dom.js";
import { message, show, within } from "../common/steps.js";
import { LANGUAGE, words } from "../common/wording.js";
import { arrive, offerWithdrawal } from "./arrival.js";
import { codeView, mainButton, paragraph, sheet, worded } from "./parts.js";
import { Steps } from "./steps.js";

const TOKEN = "study.token";
const LOST = ["unreachable", "unauthorized", "cancelled"];

Object.assign(document.documentElement, LANGUAGE);
document.title = worded("title");
sessionStorage.setItem(TOKEN, takeFromAddress().get("token") ?? sessionStorage.getItem(TOKEN) ?? "");
const api = new Api(sessionStorage.getItem(TOKEN));

/** @param {unknown[]} content */
function showHeader(...content) {
  const brand = el("p", { class: "brand" }, el("img", { src: "/static/icon.svg", alt: "" }), worded("title"));
  setChildren(document.querySelector("header"), brand, content);
}

/**
 * Returns the progress, and the two ways out. Either one interrupts the screen, and any run with it.
 * @param {Sitting} sitting
 * @param {AbortController} turn
 */
function sittingControls({ code, day, steps, steps_done: done }, turn) {
  const progress = el("progress", { max: steps, value: done, "aria-label": worded("progress") });
  return [
    el("p", { class: "step" }, worded("position", { code, day, number: done + 1, count: steps }), progress),
    button(worded("buttons.stop"), () => turn.abort("stop")),
    button(worded("buttons.withdraw"), () => turn.abort("withdraw")),
  ];
}

/**
 * @param {AbortSignal} signal
 * @returns {Promise<State | null>}
 */
async function offerStop(signal) {
  const isSure = await sheet(signal, (answer) => ({
    title: worded("stop.title"),
    content: [paragraph(worded("stop.text"))],
    buttons: [mainButton(worded("stop.go_on")), button(worded("stop.stop"), () => answer(true))],
    submit: () => /** @type {boolean} */ (false),
  }));
  return isSure ? api.send("POST", "/study/stop", {}, signal) : null;
}

/**
 * Shows what comes next, and resolves with the state after it, or with null if that has to be asked for.
 * @param {Steps} steps
 * @param {State} state
 * @param {AbortSignal} signal
 * @returns {Promise<State | null>}
 */
async function next(steps, state, signal) {
  const { sitting } = state;
  const source = sourceTag(state.source);
  const turn = within(signal);
  showHeader(source, sitting && sittingControls(sitting, turn));
  if (!sitting) return arrive(api, signal);
  try {
    return await steps.take(turn.signal, state, sitting);
  } catch (error) {
    if (error !== "stop" && error !== "withdraw") throw error;
    showHeader(source);
    return error === "stop" ? offerStop(signal) : offerWithdrawal(api, signal, sitting.code);
  } finally {
    turn.abort();
  }
}

/**
 * Says why the program refused, as it does when the disk is full. The person may then try again.
 * @param {AbortSignal} signal
 * @param {unknown} error
 */
async function explain(signal, error) {
  if (!(error instanceof Problem) || LOST.includes(error.code)) throw error;
  if (error.code === "invalid_request") return null; // another tab has taken this step
  await sheet(signal, () => ({
    title: worded("fault.title"),
    content: [paragraph(error.message), paragraph(worded("fault.text"))],
    buttons: [mainButton(words("buttons.try_again"))],
    submit: () => true,
  }));
  return null;
}

/**
 * Resolves with the state in which the visit ends.
 * @returns {Promise<State>}
 */
async function visit() {
  /** @type {State} */
  let state = await api.get("/study");
  const device = new Device(api, state.device, { hasCues: true });
  const steps = new Steps(device);
  await device.during(new AbortController(), async (/** @type {AbortSignal} */ signal) => {
    while (!state.ending) {
      const later = await next(steps, state, signal).catch((error) => explain(signal, error));
      state = later ?? (await api.get("/study", signal));
    }
  });
  return state;
}

/** @param {State} state */
function showEnding({ ending, sitting }) {
  const hasData = ending !== "withdrawn" && sitting?.has_runs;
  const kind = hasData || ending === "withdrawn" ? ending : "empty";
  const [title, text] = [worded(`endings.${kind}.title`), worded(`endings.${kind}.text`)];
  const view = message({ tone: "good", symbol: "tick", title, text });
  if (hasData) view.append(codeView(sitting.code), paragraph(worded("code.keep")));
  show(view);
}

showHeader();
try {
  showEnding(await visit());
  api.send("POST", "/study/leave").catch(() => {}); // the program also ends by itself
} catch (error) {
  if (!(error instanceof Problem)) console.error(error);
  show(message({ symbol: "alert", title: worded("lost.title"), text: worded("lost.text") }));
}
showHeader();
