// One headset's live status, shared by whatever is on the screen.

import { path } from "./api.js";
import { tag } from "./dom.js";

const SOURCE_LABELS = { replay: "Replayed recording", simulated: "Simulated", upload: "Uploaded file" };

/** Marks signal that comes from no wearer; null for a real headset. */
export const sourceTag = (source) => (SOURCE_LABELS[source] ? tag(SOURCE_LABELS[source], "warn") : null);

export class Device {
  status = null;
  #watchers = new Set();

  constructor(api, name) {
    this.api = api;
    this.name = name;
  }

  /** Runs `work` from the first status on. Losing the daemon aborts `controller` with the Problem. */
  async during(controller, work) {
    try {
      await new Promise((resolve, reject) => {
        const take = (status) => {
          this.status = status;
          for (const watcher of this.#watchers) watcher(status);
          resolve();
        };
        const url = path`/devices/${this.name}/events`;
        this.api.follow(url, controller.signal, { status: take }).catch((error) => {
          controller.abort(error);
          reject(error);
        });
      });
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
}
