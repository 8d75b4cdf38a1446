// On-screen keys, for a kiosk with no keyboard.

import { el, icon, setChildren } from "./dom.js";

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
    "aria-label": "On-screen keys",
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
      erase: ["Erase", icon("erase"), () => edit("", true)],
      shift: ["Capital letter", icon("shift"), () => draw(layout, !shifted)],
      space: ["Space", "space", () => edit(" ")],
      letters: ["abc: letters", "abc", () => draw("letters", false)],
      symbols: ["#+é: symbols", "#+é", () => draw("symbols", false)],
    }[name];
    const [label, face, onclick] = special ?? [null, character, () => edit(character)];
    const pressed = name === "shift" ? String(shifted) : null;
    // Whoever can press Tab has a keyboard, and needs no stop at each of these.
    return el(
      "button",
      {
        type: "button",
        tabindex: -1,
        class: special && "special",
        "aria-label": label,
        "aria-pressed": pressed,
        onclick,
      },
      face,
    );
  }

  draw(layout, false);
  return keys;
}
