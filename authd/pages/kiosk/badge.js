// A badge reader types an id and presses Enter, into whatever has the focus.

const RUN_GAP_MS = 500;
const MACHINE_KEY_MS = 50;
const SHORTEST = 3;

/** Calls `listener(text)` for a line typed too fast for a hand. It returns whether it took the text. */
export function onBadge(signal, listener) {
  let run = [];
  const onKey = (event) => {
    if (run.length && event.timeStamp - run.at(-1).timeStamp > RUN_GAP_MS) run = [];
    if (event.key === "Enter") {
      const keys = run;
      run = [];
      if (keys.length < SHORTEST) return;
      const isFast = keys.at(-1).timeStamp - keys[0].timeStamp < MACHINE_KEY_MS * (keys.length - 1);
      const text = keys
        .map(({ key }) => key)
        .join("")
        .trim();
      if (text && isFast && listener(text)) event.preventDefault();
    } else if (isCharacter(event)) {
      // A space inside an id must not press the focused button.
      if (event.key === " " && run.length && event.target.tagName !== "INPUT") event.preventDefault();
      run.push(event);
    } else if (event.key === "Backspace") {
      run = [];
    }
  };
  document.addEventListener("keydown", onKey, { signal });
}

/** Sends typing to `input` wherever the focus has strayed. */
export function catchTyping(input, signal) {
  const onKey = (event) => {
    if ((isCharacter(event) && event.key !== " ") || event.key === "Backspace") input.focus();
  };
  document.addEventListener("keydown", onKey, { signal });
}

const isCharacter = (event) => [...(event.key ?? "")].length === 1 && !event.ctrlKey && !event.metaKey;
