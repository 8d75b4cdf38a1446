// Makes a double tap act once.

const DOUBLE_TAP_MS = 500;
// Each press of these is meant to count.
const REPEATABLE = ".keys, .gesture, .repeatable";

/**
 * Covers the spot of each tap on a button for a moment. The first tap often redraws the page, so the second
 * would otherwise press whatever has come under the finger, such as Resume in the place of Suspend.
 */
export function ignoreSecondTaps() {
  document.addEventListener("click", (event) => {
    const pressed = event.target instanceof Element ? event.target.closest("button") : null;
    const isByKeyboard = event.detail === 0;
    if (!pressed || isByKeyboard || pressed.closest(REPEATABLE)) return;
    const cover = document.createElement("div");
    cover.className = "tap-cover";
    Object.assign(cover.style, { left: `${event.clientX}px`, top: `${event.clientY}px` });
    // This keeps the focus where it is. As the cover then listens, a touch is not moved to a nearby button.
    cover.addEventListener("mousedown", (press) => press.preventDefault());
    // Nothing outside an open dialog can lie over it.
    (document.querySelector("dialog[open]") ?? document.body).append(cover);
    setTimeout(() => cover.remove(), DOUBLE_TAP_MS);
  });
}

/** Ignores an Enter that is held down, or pressed again at once, which could pass over a warning unread. */
export function ignoreSecondEnters() {
  let wasJustPressed = false;
  const forget = () => (wasJustPressed = false);
  document.addEventListener("input", forget);
  document.addEventListener("keydown", (event) => {
    if (event.key !== "Enter") {
      forget();
    } else if (event.repeat || wasJustPressed) {
      if (!(event.target instanceof Element && event.target.closest(REPEATABLE))) event.preventDefault();
    } else {
      wasJustPressed = true;
      setTimeout(forget, DOUBLE_TAP_MS);
    }
  });
}

/**
 * Returns a handler that does nothing while an earlier call of it still waits for the daemon.
 * @param {() => Promise<unknown>} action
 */
export function oneAtATime(action) {
  let isBusy = false;
  return async () => {
    if (isBusy) return;
    isBusy = true;
    try {
      await action();
    } finally {
      isBusy = false;
    }
  };
}
