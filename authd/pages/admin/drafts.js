// What has been typed into the current view and not yet saved. It is only ever held in memory.

/**
 * Lets typing go on in a control that is about to replace the focused one, even if no key has come yet.
 * @param {HTMLInputElement | HTMLSelectElement} control
 */
function takeOverFocus(control) {
  control.dataset.focus = "";
  const focused = document.activeElement;
  if (control instanceof HTMLInputElement && focused instanceof HTMLInputElement) {
    control.setSelectionRange(focused.selectionStart, focused.selectionEnd);
  }
}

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
      control.value = draft.value;
      control.dispatchEvent(new Event("input"));
    }
    if (document.activeElement?.getAttribute("data-draft") === name) takeOverFocus(control);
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
