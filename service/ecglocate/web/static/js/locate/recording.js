// The recording, ten seconds at a time. A long one is read from the server a minute at a time.

import { Activity } from "../activity.js";
import { readEcg } from "../api.js";
import { button, fill, html } from "../dom.js";
import { fixed, significant } from "../format.js";
import { clamp } from "../numbers.js";
import { paper } from "./paper.js";

/** @import { Fields } from "../api.js" */
/** @import { Stretch } from "./paper.js" */
/** @import { Source } from "./sources.js" */

const PAGE_MS = 10_000;
const READ_MS = 60_000;
const STEP_MS = 1000;

/** The median of several beats is on the first one's clock. @param {Result} result @returns {Stretch[]} */
function fittedStretches({ comparison: { start_ms, recorded }, beat }) {
  const lengthMs = (1000 * recorded.samples[0].length) / recorded.sample_rate_hz;
  const shiftsMs = beat ? beat.onsets_ms.map((onsetMs) => onsetMs - beat.onsets_ms[0]) : [0];
  return shiftsMs.map((shiftMs) => ({ startMs: start_ms + shiftMs, endMs: start_ms + shiftMs + lengthMs }));
}

export class Recording {
  #activity = new Activity();
  #sheet = html("div");
  #position = html("input", {
    type: "range",
    min: 0,
    step: STEP_MS,
    value: 0,
    "aria-label": "Position in the recording",
  });
  #shownTimes = html("output");
  #startMs = 0;
  #readFromMs = 0;
  /** @type {Stretch[]} */
  #fitted = [];

  /** @param {Source} source @param {Fields} fields @param {(timeMs: number) => void} onPick @param {AbortSignal} signal */
  static async read(source, fields, onPick, signal) {
    const reading = await readEcg(source.files, { ...fields, end_ms: READ_MS }, signal);
    return new Recording(source, fields, reading, onPick);
  }

  /** @param {Source} source @param {Fields} fields @param {Reading} reading @param {(timeMs: number) => void} onPick */
  constructor(source, fields, reading, onPick) {
    this.source = source;
    this.fields = fields;
    this.reading = reading;
    this.onPick = onPick;
    this.lastStartMs = Math.max(Math.ceil((reading.duration_ms - PAGE_MS) / STEP_MS) * STEP_MS, 0);
    this.#position.max = String(this.lastStartMs);
    this.#position.addEventListener("change", () => this.#turnTo(this.#position.valueAsNumber));
    const pager = html(
      "div",
      { class: "pager" },
      button("Earlier", () => this.#turnTo(this.#startMs - PAGE_MS)),
      this.#position,
      button("Later", () => this.#turnTo(this.#startMs + PAGE_MS)),
      this.#shownTimes,
    );
    const { leads, sample_rate_hz } = reading.ecg;
    const about = ` · ${leads.length} leads · ${significant(sample_rate_hz, 5)} Hz · ${significant(reading.duration_ms / 1000, 3)} s`;
    const title = html("p", { class: "title" }, html("bdi", {}, source.title), about);
    this.element = html("div", {}, title, this.#sheet, this.lastStartMs > 0 && pager, this.#activity.element);
    this.#turnTo(0);
  }

  /** Shades what was fitted, and turns to it. @param {Result | null} result */
  mark(result) {
    this.#fitted = result ? fittedStretches(result) : [];
    const isShown = this.#fitted.some(
      ({ endMs }) => this.#startMs < endMs && endMs <= this.#startMs + PAGE_MS,
    );
    this.#turnTo(isShown || !result ? this.#startMs : this.#fitted[0].startMs - PAGE_MS / 2);
  }

  /** The samples round a fitted beat, and the time on their clock that picks it.
   * @param {Result} result @param {number | undefined} onsetMs As the user gave it. @param {AbortSignal} signal */
  async excerpt(result, onsetMs, signal) {
    if (this.reading.duration_ms <= 3 * PAGE_MS) return { ecg: this.reading.ecg, onsetMs };
    const beatMs = onsetMs ?? result.beat?.onsets_ms[0] ?? result.onset_ms;
    const window = { start_ms: Math.max(beatMs - PAGE_MS, 0), end_ms: beatMs + PAGE_MS };
    const { ecg, start_ms } = await readEcg(this.source.files, { ...this.fields, ...window }, signal);
    return { ecg, onsetMs: beatMs - start_ms };
  }

  /** @param {number} wantedMs */
  #turnTo(wantedMs) {
    const startMs = clamp(Math.round(wantedMs / STEP_MS) * STEP_MS, 0, this.lastStartMs);
    const endMs = Math.min(startMs + PAGE_MS, this.reading.duration_ms);
    const draw = () => {
      this.#startMs = startMs;
      this.#position.value = String(startMs);
      this.#shownTimes.value = `${fixed(startMs / 1000, 0)} to ${fixed(endMs / 1000, 0)} s`;
      fill(this.#sheet, paper(this.reading, { startMs, endMs }, this.#fitted, this.onPick));
    };
    if (this.#readFromMs <= startMs && endMs <= this.#readFromMs + READ_MS) {
      this.#activity.stop();
      draw();
      return;
    }
    this.#activity.run(async (run) => {
      run.report("Reading that stretch");
      const fromMs = Math.max(startMs - 2 * PAGE_MS, 0);
      const window = { start_ms: fromMs, end_ms: fromMs + READ_MS };
      this.reading = await readEcg(this.source.files, { ...this.fields, ...window }, run.signal);
      this.#readFromMs = fromMs;
      draw();
    });
  }
}
