// What has been typed into the current view and not yet saved. It is only ever held in memory.

/** It outlives the view's elements, so that drawing the view again loses nothing. */
export class Drafts {
  /** @type {Map<string, { value: string, isSecret: boolean }>} */
  #byName = new Map();

  get isEmpty() {
    return this.#byName.size === 0;
  }

  /**
   * Puts any draft of this name back into a control, and notes each later change. Returns the control.
   * @template {HTMLInputElement | HTMLSelectElement} Control
   * @param {string} name
   * @param {Control} control It holds the saved value, which is no draft.
   */
  follow(name, control) {
    const saved = control.value;
    control.addEventListener("input", () => {
      if (control.value === saved) this.#byName.delete(name);
      else this.#byName.set(name, { value: control.value, isSecret: control.type === "password" });
    });
    control.dataset.draft = name;
    const draft = this.#byName.get(name);
    if (draft) {
      // Typing goes on in the control that takes the place of the focused one.
      if (document.activeElement?.getAttribute("data-draft") === name) control.dataset.focus = "";
      control.value = draft.value;
      control.dispatchEvent(new Event("input"));
    }
    return control;
  }

  /**
   * Call this as drafts are sent. Returns a function to call once they are saved, which drops those that have
   * not been changed since.
   * @param {string[]} names
   */
  sending(names) {
    const sent = new Map(names.map((name) => [name, this.#byName.get(name)]));
    return () => {
      for (const [name, draft] of sent) {
        if (this.#byName.get(name) === draft) this.#byName.delete(name);
      }
    };
  }

  /** Drops any PIN, and says whether there was one. */
  forgetSecrets() {
    const secrets = [...this.#byName].filter(([, draft]) => draft.isSecret);
    for (const [name] of secrets) this.#byName.delete(name);
    return secrets.length > 0;
  }

  clear() {
    this.#byName.clear();
  }
}
