// The pieces from which the study's screens are built.

import { actions, el, form, heading } from "../common/dom.js";
import { ask } from "../common/steps.js";
import { words } from "../common/wording.js";

/**
 * Returns one of the study's own texts.
 * @param {string} key
 * @param {object} [values]
 * @returns {string}
 */
export const worded = (key, values) => words(`study.${key}`, values);

/** @param {string} text */
export const paragraph = (text) => el("p", {}, text);

/** @param {string | null} text */
export const remark = (text) => el("p", { class: "error", role: "alert" }, text);

/**
 * Returns the button that submits a sheet. Unless a field has the focus, Enter presses it.
 * @param {string} label
 */
export const mainButton = (label) => el("button", { class: "primary", "data-focus": true }, label);

/**
 * @template T
 * @typedef {object} Sheet
 * @property {string} title
 * @property {unknown[]} content
 * @property {unknown[]} buttons
 * @property {() => T} [submit] What the main button answers.
 * @property {string} [kind] A further class.
 */

/**
 * Shows a screen of text, fields and buttons, and resolves with its answer.
 * @template T
 * @param {AbortSignal} signal
 * @param {(answer: (value: T) => void) => Sheet<T>} build
 * @returns {Promise<T>}
 */
export function sheet(signal, build) {
  return ask(signal, (/** @type {(value: T) => void} */ answer) => {
    const { title, content, buttons, submit, kind = "" } = build(answer);
    const onSubmit = () => submit && answer(submit());
    const view = form({ class: `sheet ${kind}` }, onSubmit, heading(title), content, actions(buttons));
    ignoreRepeats(view);
    return view;
  });
}

/**
 * Keeps a double click, or a key that is held, from answering the next screen too.
 * @param {HTMLElement} view
 */
function ignoreRepeats(view) {
  /** @param {Event} event */
  function ignore(event) {
    event.preventDefault();
    event.stopPropagation();
  }
  view.addEventListener("click", (event) => event.detail > 1 && ignore(event), { capture: true });
  view.addEventListener("keydown", (event) => event.repeat && event.key === "Enter" && ignore(event));
}

/**
 * Returns a person's code, large enough to copy down.
 * @param {string} code
 */
export const codeView = (code) => el("p", { class: "code", dir: "ltr" }, code);
