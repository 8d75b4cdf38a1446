// A badge reader types an id and presses Enter, into whatever has the focus. So does a hand on a keypad.

const RUN_GAP_MS = 500;
const MACHINE_KEY_MS = 50;
const SHORTEST = 3;
const LONE_KEY_MS = 300;

/** Calls `listener(text)` for a line typed too fast for a hand. That line's Enter does nothing else. */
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
      if (!text || !isFast) return;
      event.preventDefault();
      listener(text);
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

/** Calls `listener(digits)` once digits have come too slowly for a badge, whose id must not become a PIN. */
export function onKeypad(signal, listener) {
  let [typed, lastAt, timer] = ["", 0, null];
  const isDigits = () => /^\p{Nd}+$/u.test(typed);
  const settle = () => {
    if (isDigits()) listener(typed);
    typed = "";
  };
  const onKey = (event) => {
    if (event.key === "Enter") typed = "";
    // In the demo, Space is a gesture.
    if (!isCharacter(event) || event.key === " ") return;
    const isSlow = typed && event.timeStamp - lastAt > 2 * MACHINE_KEY_MS;
    [typed, lastAt] = [typed + event.key, event.timeStamp];
    clearTimeout(timer);
    timer = setTimeout(settle, LONE_KEY_MS);
    if (isSlow && isDigits()) {
      // Or the PIN pad that now opens would get this key twice.
      event.preventDefault();
      settle();
    }
  };
  document.addEventListener("keydown", onKey, { signal });
  signal.addEventListener("abort", () => clearTimeout(timer));
}

/** Sends typing to `input` wherever the focus has strayed. */
export function catchTyping(input, signal) {
  const onKey = (event) => {
    if ((isCharacter(event) && event.key !== " ") || event.key === "Backspace") input.focus();
  };
  document.addEventListener("keydown", onKey, { signal });
}

const isCharacter = (event) => [...(event.key ?? "")].length === 1 && !event.ctrlKey && !event.metaKey;
