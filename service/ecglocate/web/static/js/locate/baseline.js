// An earlier ECG of the same person, for the question of ischemia.

import { Activity } from "../activity.js";
import { ProblemError, readEcg } from "../api.js";
import { button, fill, html, panel } from "../dom.js";
import { FileQuestions } from "./questions.js";
import { fileSource } from "./sources.js";

/** @import { Run } from "../activity.js" */

const WHY =
  "With an earlier ECG of the same person, the change from it is what is fitted, and smaller shifts can be seen.";
// A median beat needs no more.
const STRETCH_MS = 60_000;

export class Baseline {
  /** @type {File[]} As they are sent with a fit. */
  files = [];
  title = "";
  /** @type {File[]} */
  #chosen = [];
  #activity = new Activity();
  #state = html("div", { class: "controls" });

  /** @param {Card[]} cards @param {() => void} onChange */
  constructor(cards, onChange) {
    this.onChange = onChange;
    const read = () => this.#activity.run((run) => this.#read(run));
    this.questions = new FileQuestions(cards, read);
    const input = html("input", { type: "file", multiple: true });
    input.addEventListener("change", () => {
      this.#chosen = [...(input.files ?? [])];
      input.value = "";
      this.questions.clear();
      if (this.#chosen.length > 0) read();
    });
    this.chooser = html("label", {}, "Add a baseline ECG", input);
    this.remove = button("Remove the baseline", () => {
      this.clear();
      onChange();
    });
    this.element = panel(
      "Baseline",
      { class: "baseline unprinted", hidden: true },
      html("p", {}, WHY),
      this.#state,
      this.questions.element,
      this.#activity.element,
    );
    this.clear();
  }

  clear() {
    this.files = [];
    this.#activity.stop();
    this.questions.clear();
    fill(this.#state, this.chooser);
  }

  /** It is read first, so that a bad file does not cost the answer on screen. @param {Run} run */
  async #read(run) {
    run.report("Reading");
    const { title, files } = await fileSource(this.#chosen);
    const { answers } = this.questions;
    try {
      const { ecg } = await readEcg(files, { ...answers, end_ms: STRETCH_MS }, run.signal);
      // A fit's fields are about its own file, so a baseline that needed some goes as it was read.
      this.files =
        Object.keys(answers).length > 0 ? [new File([JSON.stringify(ecg)], "baseline.json")] : files;
    } catch (error) {
      if (!(error instanceof ProblemError && error.problem.code === "missing_fields")) throw error;
      this.questions.askFor(title, error.problem);
      return;
    }
    this.title = title;
    this.questions.settle();
    fill(this.#state, html("p", {}, "Compared with ", html("bdi", {}, title)), this.remove);
    this.onChange();
  }
}
