// One headset's live status, shared by whatever is on the screen.

import { path } from "./api.js";
import { tag } from "./dom.js";
import { Settling } from "./settling.js";
import { hasWords, words } from "./wording.js";

// A cue that has waited longer for its screen belongs to a challenge that the page did not show.
const LONGEST_UNHEARD_SECONDS = 2;

/** Marks signal that comes from no wearer; null for a real headset. */
export const sourceTag = (source) =>
  hasWords(`sources.${source}`) ? tag(words(`sources.${source}`), "warn") : null;

export class Device {
  status = null;
  settling = new Settling();
  #watchers = new Set();
  #options;
  #onCue = null;
  #unheardCues = [];

  /** `hasCues` follows the picture cues too. `isKiosk` asks for the attempts that applications start. */
  constructor(api, name, { hasCues = false, isKiosk = false } = {}) {
    this.api = api;
    this.name = name;
    this.#options = { hasCues, isKiosk };
  }

  /** Runs `work` from the first status on. Losing the daemon aborts `controller` with the Problem. */
  async during(controller, work) {
    const follow = (stream, listenersFor) =>
      new Promise((isLive, fail) => {
        const url = path`/devices/${this.name}/` + stream;
        this.api.follow(url, controller.signal, listenersFor(isLive)).catch((error) => {
          controller.abort(error);
          fail(error);
        });
      });
    const { hasCues, isKiosk } = this.#options;
    try {
      // Before anything can start a challenge, or its first cue could be missed.
      if (hasCues) await follow("cues", (isLive) => ({ open: isLive, cue: (cue) => this.#takeCue(cue) }));
      await follow(isKiosk ? "events?page=true" : "events", (isLive) => ({
        status: (status) => {
          this.status = status;
          this.settling.note(status);
          for (const watcher of this.#watchers) watcher(status);
          isLive();
        },
      }));
      return await work(controller.signal);
    } finally {
      controller.abort();
    }
  }

  watch(signal, watcher) {
    this.#watchers.add(watcher);
    signal.addEventListener("abort", () => this.#watchers.delete(watcher));
    watcher(this.status);
  }

  /**
   * Passes on the cues of a practice or those of a sign-in, and never both. Whoever starts a practice is told
   * what was answered, so its cues must not pass for a sign-in's.
   *
   * With `catchUp` it begins with any cue that is still due, as one can arrive before the status that announces it.
   */
  onCue(signal, { isPractice, catchUp }, listener) {
    this.#onCue = (cue) => cue.practice === isPractice && listener(cue);
    signal.addEventListener("abort", () => (this.#onCue = null));
    for (const { cue, until } of this.#unheardCues.splice(0)) {
      if (catchUp && performance.now() < until) this.#onCue(cue);
    }
  }

  #takeCue(cue) {
    if (cue.round === 1 && cue.number === 1) this.#unheardCues = [];
    const until = performance.now() + Math.min(cue.seconds, LONGEST_UNHEARD_SECONDS) * 1000;
    if (this.#onCue) this.#onCue(cue);
    else this.#unheardCues.push({ cue, until });
  }
}
