// An earlier ECG of the same person, for the question of ischemia.

import { button, fill, html, panel } from "../dom.js";

const WHY =
  "With an earlier ECG of the same person, the change from it is what is fitted, and smaller shifts can be seen.";

export class Baseline {
  /** @type {File[]} */
  files = [];
  #state = html("div", { class: "controls" });

  /** @param {() => void} onChange */
  constructor(onChange) {
    const input = html("input", { type: "file", multiple: true });
    /** @param {File[]} files */
    const change = (files) => {
      this.set(files);
      onChange();
    };
    input.addEventListener("change", () => {
      const files = [...(input.files ?? [])];
      input.value = "";
      if (files.length > 0) change(files);
    });
    this.chooser = html("label", {}, "Add a baseline ECG", input);
    this.remove = button("Remove the baseline", () => change([]));
    this.element = panel(
      "Baseline",
      { class: "baseline unprinted", hidden: true },
      html("p", {}, WHY),
      this.#state,
    );
    this.set([]);
  }

  get title() {
    return this.files.map((file) => file.name).join(", ");
  }

  /** @param {File[]} files */
  set(files) {
    this.files = files;
    const named = html("p", {}, "Compared with ", html("bdi", {}, this.title));
    fill(this.#state, ...(files.length > 0 ? [named, this.remove] : [this.chooser]));
  }
}
