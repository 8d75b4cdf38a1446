// Learning the throwaway pictures, and picking them out of the deck.

import { pictureList } from "../common/deck.js";
import { button, el, setText, submitButton } from "../common/dom.js";
import { keysOf, words } from "../common/wording.js";
import { mainButton, paragraph, remark, sheet, worded } from "./parts.js";

/**
 * Shows the person's pictures, and resolves once they have picked out just those.
 * @param {AbortSignal} signal
 * @param {string[]} pictures
 */
export async function teach(signal, pictures) {
  /** @type {string | null} */
  let correction = null;
  while (true) {
    await sheet(signal, () => ({
      title: worded("learn.title"),
      content: [
        remark(correction),
        paragraph(words("lesson.teach.text")),
        pictureList(pictures, words("lesson.teach.list")),
        paragraph(worded("learn.keep")),
      ],
      buttons: [mainButton(words("lesson.teach.known"))],
      submit: () => true,
    }));
    const picked = await pick(signal, "check", pictures.length);
    if (picked.every((picture) => pictures.includes(picture))) return;
    correction = worded("learn.wrong");
  }
}

/**
 * Resolves with so many pictures that the person has picked from the deck.
 * @param {AbortSignal} signal
 * @param {"check" | "recall"} purpose
 * @param {number} count
 * @returns {Promise<string[]>}
 */
export function pick(signal, purpose, count) {
  /** @type {Set<string>} */
  const picked = new Set();
  const done = submitButton(words("buttons.done"));
  const tally = el("span", { class: "quiet", role: "status" });

  function update() {
    done.disabled = picked.size !== count;
    setText(tally, worded("picked", { picked: picked.size, count }));
  }

  /**
   * @param {string} name
   * @param {unknown} content
   */
  function choice(name, content) {
    const toggle = button(content, () => {
      if (!picked.delete(name)) picked.add(name);
      toggle.ariaPressed = String(picked.has(name));
      update();
    });
    toggle.ariaPressed = "false";
    return toggle;
  }

  update();
  return sheet(signal, () => ({
    kind: "deck",
    title: worded(`${purpose}.title`),
    content: [paragraph(worded(`${purpose}.text`)), pictureList(keysOf("pictures"), worded("deck"), choice)],
    buttons: [done, tally],
    submit: () => [...picked],
  }));
}
