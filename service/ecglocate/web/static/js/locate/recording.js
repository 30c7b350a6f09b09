// The recording, ten seconds at a time. A long one is read from the server a minute at a time.

import { Activity } from "../activity.js";
import { button, fill, html } from "../dom.js";
import { clock, duration, significant } from "../format.js";
import { clamp } from "../numbers.js";
import { paper } from "./paper.js";
import { READ_MS, readUpload } from "./requests.js";

/** @import { Stretch } from "./paper.js" */
/** @import { State } from "./state.js" */

const PAGE_MS = 10_000;
const STEP_MS = 1000;

/** The median of several beats is on the first one's clock. @param {Result} result @returns {Stretch[]} */
function fittedStretches({ comparison: { start_ms, recorded }, beat }) {
  const lengthMs = (1000 * recorded.samples[0].length) / recorded.sample_rate_hz;
  const shiftsMs = beat ? beat.onsets_ms.map((onsetMs) => onsetMs - beat.onsets_ms[0]) : [0];
  return shiftsMs.map((shiftMs) => ({ startMs: start_ms + shiftMs, endMs: start_ms + shiftMs + lengthMs }));
}

export class RecordingView {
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

  /** @param {NonNullable<State["read"]>} read @param {(timeMs: number) => void} onPick */
  constructor({ upload, fields, reading }, onPick) {
    this.upload = upload;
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
    const about = ` · ${leads.length} leads · ${significant(sample_rate_hz, 5)} Hz · ${duration(reading.duration_ms)}`;
    const title = html("p", { class: "title" }, html("bdi", {}, upload.title), about);
    this.element = html("div", {}, title, this.#sheet, this.lastStartMs > 0 && pager, this.#activity.element);
    this.#turnTo(0);
  }

  /** Shades what was fitted, and turns to it. @param {Result | null} result */
  mark(result) {
    this.#fitted = result ? fittedStretches(result) : [];
    const shown = this.#fitted.find(({ endMs }) => this.#startMs < endMs && endMs <= this.#startMs + PAGE_MS);
    if (shown || !result) this.#turnTo(this.#startMs, shown?.startMs);
    else this.#turnTo(this.#fitted[0].startMs - PAGE_MS / 2, this.#fitted[0].startMs);
  }

  /** Turns to a time, with a second before it in view. @param {number} timeMs */
  turnTo(timeMs) {
    this.#turnTo(timeMs - STEP_MS, timeMs);
  }

  /** @param {number} wantedMs Where the page starts. @param {number} focusMs */
  #turnTo(wantedMs, focusMs = wantedMs) {
    const startMs = clamp(Math.round(wantedMs / STEP_MS) * STEP_MS, 0, this.lastStartMs);
    const endMs = Math.min(startMs + PAGE_MS, this.reading.duration_ms);
    const draw = () => {
      this.#startMs = startMs;
      this.#position.value = String(startMs);
      this.#shownTimes.value = `${clock(startMs)} to ${clock(endMs)}`;
      fill(this.#sheet, paper(this.reading, { startMs, endMs }, this.#fitted, this.onPick));
      // A narrow screen shows only a part of the paper, which must be the part that matters.
      const scroller = this.#sheet.querySelector(".scrolls");
      if (scroller)
        scroller.scrollLeft =
          ((focusMs - startMs) / PAGE_MS) * scroller.scrollWidth - scroller.clientWidth / 4;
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
      this.reading = await readUpload(this.upload, { ...this.fields, ...window }, run.signal);
      this.#readFromMs = fromMs;
      draw();
    });
  }
}
