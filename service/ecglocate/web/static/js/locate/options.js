// The options of a fit.

import { button, html, onSubmit } from "../dom.js";

const CALIBRATED =
  "The ECG starts at the stimulus and is on the model's own scale: the plain mean-square fit.";

export class FitOptions {
  /** @param {Card[]} cards @param {() => void} onFit @param {() => void} onReread */
  constructor(cards, onFit, onReread) {
    const models = cards.map(({ name }) => html("option", { value: name }, name));
    this.model = html("select", {}, html("option", { value: "" }, "by the leads"), ...models);
    this.onset = html("input", { type: "number", min: 0, step: "any", placeholder: "automatic" });
    this.calibrated = html("input", { type: "checkbox" });
    this.element = html(
      "form",
      { class: "controls" },
      html("label", {}, "Model", this.model),
      html("label", {}, "Beat at (ms)", this.onset),
      html("label", { class: "tick", title: CALIBRATED }, this.calibrated, "Calibrated"),
      html("button", {}, "Fit again"),
      button("Gain or record…", onReread),
    );
    onSubmit(this.element, onFit);
  }

  get fields() {
    return { model: this.model.value, onset_ms: this.onset.value, calibrated: this.calibrated.checked };
  }
}
