// On-screen keys, for a kiosk with no keyboard.

import { el, form, icon, secretInput, setChildren, submitButton } from "./dom.js";
import { words } from "./wording.js";

const LAYOUTS = {
  digits: [[..."123"], [..."456"], [..."789"], ["letters", "0", "erase"]],
  letters: [
    [..."1234567890", "erase"],
    [..."qwertyuiop-"],
    [..."asdfghjkl_@"],
    ["shift", ..."zxcvbnm.", "space", "symbols"],
  ],
  symbols: [
    [..."!\"#$%&'()*", "erase"],
    [..."+,/:;<=>?[]"],
    [..."\\^`{|}~åçñø"],
    ["shift", ..."äéèíóöúü", "space", "letters"],
  ],
};

/** Types into the input that `target()` returns. */
export function onScreenKeys(layout, target) {
  // A touch must leave the focus, and so a badge reader's typing, in the input.
  const keys = el("div", {
    role: "group",
    dir: "ltr",
    "aria-label": words("keys.group"),
    onmousedown: (event) => event.preventDefault(),
  });
  let shifted = false;

  function draw(nextLayout, nextShifted) {
    [layout, shifted] = [nextLayout, nextShifted];
    keys.className = `keys ${layout}`;
    setChildren(keys, LAYOUTS[layout].flat().map(keyFor));
  }

  function edit(text, erases) {
    const input = target();
    if (!input) return;
    const { selectionStart: start, selectionEnd: end, maxLength, value } = input;
    if (!erases && start === end && maxLength > 0 && value.length >= maxLength) return;
    input.setRangeText(text, erases && start === end ? Math.max(0, start - 1) : start, end, "end");
    input.dispatchEvent(new Event("input", { bubbles: true }));
    if (shifted) draw(layout, false);
  }

  function keyFor(name) {
    const character = shifted ? name.toUpperCase() : name;
    const special = {
      erase: [icon("erase"), () => edit("", true)],
      shift: [icon("shift"), () => draw(layout, !shifted)],
      space: [words("keys.space_face"), () => edit(" ")],
      letters: [words("keys.letters_face"), () => draw("letters", false)],
      symbols: [words("keys.symbols_face"), () => draw("symbols", false)],
    }[name];
    const [face, onclick] = special ?? [character, () => edit(character)];
    const pressed = name === "shift" ? String(shifted) : null;
    // Whoever can press Tab has a keyboard, and needs no stop at each of these.
    return el(
      "button",
      {
        type: "button",
        tabindex: -1,
        class: special && "special",
        "aria-label": special && words(`keys.${name}`),
        "aria-pressed": pressed,
        onclick,
      },
      face,
    );
  }

  draw(layout, false);
  return keys;
}

/** The input of a `padForm`, which the element with the id `why` describes. */
export const padInput = (label, attributes) =>
  secretInput({
    "aria-label": label,
    "aria-describedby": "why",
    placeholder: label,
    inputmode: "none",
    "data-focus": true,
    ...attributes,
  });

/** A form for a PIN or a code: what it is `about`, its input and a digit pad. */
export const padForm = ({ about, input, submitLabel }, submit, footer) =>
  form(
    { class: "typing pad" },
    submit,
    about,
    el("div", { class: "entry" }, input, submitButton(submitLabel)),
    onScreenKeys("digits", () => input),
    footer,
  );
