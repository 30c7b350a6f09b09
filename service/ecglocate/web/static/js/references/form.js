// Adding a reference: its file, and where it was paced.

import { ProblemError, readEcg } from "../api.js";
import { html, onSubmit } from "../dom.js";
import { FileQuestions } from "../locate/questions.js";
import { fileSource } from "../locate/sources.js";

/** @typedef {{title: string, ecg: Ecg, positionCm: number[], onsetMs?: number, middleMs: number, warnings: Result["warnings"]}} Reference */

/** @type {Record<string, number>} */
export const CM_IN = { mm: 0.1, cm: 1 };
// This much of a reference is sent: its start, or what lies round the beat that is named.
const STRETCH_MS = 10_000;

// Of all references together, so that fifty still fit in one request.
const MOST_SAMPLES = 2_000_000;

/** As the API takes it; cut down round its paced beat where there are many. @param {Reference} reference @param {number} count */
export function asOption({ ecg, positionCm, onsetMs, middleMs }, count) {
  const length = Math.floor(MOST_SAMPLES / count / ecg.leads.length);
  const middle = Math.round((middleMs * ecg.sample_rate_hz) / 1000);
  const first = Math.max(Math.min(middle - (length >> 1), ecg.samples[0].length - length), 0);
  return {
    ecg: { ...ecg, samples: ecg.samples.map((row) => row.slice(first, first + length)) },
    position_cm: positionCm,
    onset_ms: onsetMs && onsetMs - (1000 * first) / ecg.sample_rate_hz,
  };
}

export class ReferenceForm {
  #files = html("input", { type: "file", multiple: true, required: true });
  #axes = [..."xyz"].map(() => html("input", { type: "number", step: "any", required: true }));
  #onset = html("input", { type: "number", min: 0, step: "any", placeholder: "automatic" });
  // Nothing is preselected: a wrong guess at the unit would put every position out tenfold.
  unit = html(
    "select",
    { required: true },
    ...["", ...Object.keys(CM_IN)].map((name) => html("option", { value: name }, name)),
  );

  /** @param {Card[]} cards @param {() => void} onAdd */
  constructor(cards, onAdd) {
    this.form = html(
      "form",
      { class: "controls", "aria-label": "Add a reference" },
      html("label", {}, "Paced beat's file", this.#files),
      ...this.#axes.map((input, axis) => html("label", { class: "short" }, "xyz"[axis], input)),
      html("label", {}, "Unit of x, y, z", this.unit),
      html("label", {}, "Paced at (ms)", this.#onset),
      html("button", { class: "primary" }, "Add reference"),
    );
    onSubmit(this.form, onAdd);
    this.questions = new FileQuestions(cards, () => this.form.requestSubmit());
    this.element = html("div", { class: "view unprinted" }, this.form, this.questions.element);
  }

  /** The unit stays, and so do the answers about the files, as the next is most likely of the same kind. */
  clear() {
    for (const input of [this.#files, this.#onset, ...this.#axes]) input.value = "";
  }

  /** Null where the file leaves something unsaid, which is then asked for. @param {AbortSignal} signal @returns {Promise<Reference | null>} */
  async read(signal) {
    const positionCm = this.#axes.map((input) => input.valueAsNumber * CM_IN[this.unit.value]);
    const onsetMs = this.#onset.value ? this.#onset.valueAsNumber : undefined;
    const { title, files } = await fileSource([...(this.#files.files ?? [])]);
    const start_ms = Math.max((onsetMs ?? 0) - STRETCH_MS / 2, 0);
    const stretch = { start_ms, end_ms: start_ms + STRETCH_MS };
    // Earlier answers must not overrule a file that speaks for itself, so it is first read without them.
    const { answers } = this.questions;
    for (const fields of Object.keys(answers).length > 0 ? [{}, answers] : [answers]) {
      try {
        const {
          ecg,
          warnings,
          beats,
          start_ms: firstMs,
        } = await readEcg(files, { ...fields, ...stretch }, signal);
        const paced = ["paced", "ectopic"]
          .map((kind) => beats.filter((beat) => beat.kind === kind))
          .find((some) => some.length > 0);
        const middleMs = (onsetMs ?? paced?.[paced.length >> 1].onset_ms ?? firstMs) - firstMs;
        return { title, ecg, positionCm, warnings, middleMs, onsetMs: onsetMs && onsetMs - firstMs };
      } catch (error) {
        if (!(error instanceof ProblemError && error.problem.code === "missing_fields")) throw error;
        if (fields === answers) this.questions.askFor(title, error.problem);
      }
    }
    return null;
  }
}
