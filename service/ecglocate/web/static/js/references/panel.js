// Pace mapping: beats paced at known places close in on the origin, in the user's own frame.

import { Activity } from "../activity.js";
import { download } from "../answer/answer.js";
import { reworded } from "../answer/wording.js";
import { invert, ProblemError } from "../api.js";
import { button, factList, fill, html, list, panel } from "../dom.js";
import { leadGrid } from "../draw/leads.js";
import { rangeOf } from "../draw/trace.js";
import { fixed, millimetres } from "../format.js";
import { resultOf } from "../jobs.js";
import { asOption, CM_IN, ReferenceForm } from "./form.js";
import { frameDrawing } from "./frame.js";

/** @import { Run } from "../activity.js" */
/** @import { Fact } from "../dom.js" */
/** @import { Recording } from "../locate/recording.js" */
/** @import { Reference } from "./form.js" */
/** @import { Ball } from "./frame.js" */
/** @typedef {{recording: Recording, result: Result, onsetMs?: number}} Target The beat, and its answer without references. */

const WHY =
  "Add beats that were paced at known places, in any frame of your own, such as a mapping system's. " +
  "Three that are not in a line give a position, which is also the place to pace next.";
const EARLIER_SHOWN = 3;

/** @param {Referenced} referenced */
function bestMatchGrid({ matches, best_match: { recorded, fitted } }) {
  const best = matches.reduce((one, other) => (other.correlation > one.correlation ? other : one));
  const grid = leadGrid(
    [
      { name: "the beat", style: "recorded", ecg: recorded },
      { name: `reference ${best.index + 1}, its best match`, style: "fitted", ecg: fitted },
    ],
    rangeOf([...recorded.samples, ...fitted.samples]),
  );
  return html("div", { class: "signals" }, grid);
}

export class ReferencePanel {
  #activity = new Activity();
  #adding = html("div", { class: "view unprinted" });
  #outcome = html("div", { class: "pacemap" });
  /** @type {Reference[]} */
  #references = [];
  /** @type {Ball[]} The estimates as the references came, for this beat. */
  #history = [];
  /** @type {Target | null} */
  #target = null;

  /** @param {Card[]} cards */
  constructor(cards) {
    this.form = new ReferenceForm(cards, () => this.#activity.run((run) => this.#add(run)));
    fill(this.#adding, html("p", {}, WHY), this.form.element);
    this.element = panel(
      "Reference beats",
      { class: "references", hidden: true },
      this.#adding,
      this.#activity.element,
      this.#outcome,
    );
  }

  /** Another recording may be another patient's. */
  clear() {
    this.#references = [];
    this.form.clear();
    this.form.questions.clear();
    this.aim(null);
  }

  /** @param {Target | null} target */
  aim(target) {
    this.#target = target;
    this.element.hidden = !target;
    this.#restart();
    const uploaded = target?.result.referenced;
    this.#adding.hidden = Boolean(uploaded);
    if (uploaded) this.#showUploaded(uploaded);
  }

  #restart() {
    this.#history = [];
    this.#activity.stop();
    this.#show(null);
    if (this.#target && this.#references.length > 0)
      this.#activity.run((run) => this.#locate(this.#references, run));
  }

  /** One that is refused is not kept, and stays in the form to be put right. @param {Run} run */
  async #add(run) {
    run.report("Reading");
    const reference = await this.form.read(run.signal);
    if (!reference) return;
    await this.#locate([...this.#references, reference], run);
    this.form.clear();
  }

  /** @param {Reference[]} references @param {Run} run */
  async #locate(references, run) {
    if (!this.#target) return;
    const { recording, result, onsetMs } = this.#target;
    const beat = await recording.excerpt(result, onsetMs, run.signal);
    const options = {
      onset_ms: beat.onsetMs,
      references: references.map((one) => asOption(one, references.length)),
    };
    const found = await resultOf(invert(result.model, beat.ecg, options), run).catch((error) => {
      if (!(error instanceof ProblemError)) throw error;
      throw new ProblemError({ ...error.problem, detail: reworded(error.problem.detail) });
    });
    this.#references = references;
    this.#show(found);
  }

  /** @param {number[]} positionCm */
  #inUnit(positionCm) {
    const unit = this.form.unit.value || "cm";
    const parts = positionCm.map(
      (value, axis) => `${"xyz"[axis]}\u00a0=\u00a0${fixed(value / CM_IN[unit], unit === "cm" ? 2 : 1)}`,
    );
    return `${parts.join(", ")}\u00a0${unit}`;
  }

  /** @param {Referenced} referenced */
  #headline({ position_cm, radius_95_cm }) {
    const text =
      position_cm && radius_95_cm !== null
        ? `Origin at ${this.#inUnit(position_cm)}, within ${millimetres(radius_95_cm)}, 95% of times on simulated bodies`
        : "No position yet: only the matches";
    return html("h3", { "aria-live": "polite" }, text);
  }

  /** The answer does not repeat their positions, so there is no frame to draw. @param {Referenced} referenced */
  #showUploaded(referenced) {
    const matches = referenced.matches.map(
      ({ index, correlation }) =>
        /** @type {Fact} */ ([`Reference ${index + 1}`, `match ${fixed(correlation, 3)}`]),
    );
    const note = "These references came with the recording, and the position is in their frame.";
    const listed = html("div", {}, html("p", {}, note), factList(matches));
    fill(
      this.#outcome,
      this.#headline(referenced),
      html("div", { class: "columns" }, listed, bestMatchGrid(referenced)),
    );
  }

  /** @param {(number | undefined)[]} correlations @param {number[]} outliers */
  #table(correlations, outliers) {
    const rows = this.#references.map((reference, index) => {
      const remove = () => {
        this.#references = this.#references.filter((one) => one !== reference);
        this.#restart();
      };
      const correlation = correlations[index];
      const match = correlation === undefined ? "–" : fixed(correlation, 3);
      return html(
        "tr",
        { class: outliers.includes(index) && "outlier" },
        html("th", { scope: "row" }, `${index + 1}. `, html("bdi", {}, reference.title)),
        html("td", {}, this.#inUnit(reference.positionCm)),
        html("td", {}, match, outliers.includes(index) && " (left out)"),
        html(
          "td",
          {},
          button("Remove", remove, { class: "unprinted", "aria-label": `Remove reference ${index + 1}` }),
        ),
      );
    });
    const head = ["Reference", "Position", "Match", ""].map((name) => html("th", { scope: "col" }, name));
    const table = html("table", {}, html("thead", {}, html("tr", {}, ...head)), html("tbody", {}, ...rows));
    return html("div", { class: "scrolls" }, table);
  }

  /** @param {Result | null} result */
  #show(result) {
    if (!result?.referenced) {
      fill(this.#outcome, this.#references.length > 0 && this.#table([], []));
      return;
    }
    const { position_cm, radius_95_cm, matches } = result.referenced;
    const estimate =
      position_cm && radius_95_cm !== null ? { positionCm: position_cm, radiusCm: radius_95_cm } : null;
    const earlier = this.#history.slice(-EARLIER_SHOWN);
    if (estimate) this.#history.push(estimate);
    const said = new Set(this.#target?.result.warnings.map(({ code }) => code));
    const own = result.warnings.filter(({ code }) => !said.has(code));
    const outliers = own
      .filter(({ code }) => code === "reference_outlier")
      .map(({ message }) => Number(message.match(/\d+/)?.[0]));
    const warnings = [
      ...own.map(({ message }) => reworded(message)),
      ...this.#references.flatMap((one, at) =>
        one.warnings.map(({ message }) => `Reference ${at + 1}: ${message}`),
      ),
    ];
    const correlations = matches.map(({ correlation }) => correlation);
    const points = this.#references.map(({ positionCm }, index) => ({
      positionCm,
      correlation: correlations[index],
      isOutlier: outliers.includes(index),
    }));
    const radii = this.#history.map(({ radiusCm }) => millimetres(radiusCm)).join(" → ");
    const where = html(
      "div",
      {},
      frameDrawing(points, estimate, estimate ? earlier : []),
      this.#table(correlations, outliers),
      button("Download with references", () => download(result), { class: "unprinted" }),
    );
    fill(
      this.#outcome,
      this.#headline(result.referenced),
      estimate &&
        this.#history.length > 1 &&
        html("p", { class: "note" }, `The radius as references came: ${radii}`),
      warnings.length > 0 && list(warnings, { class: "warnings", "aria-label": "Warnings" }),
      html("div", { class: "columns" }, where, bestMatchGrid(result.referenced)),
    );
  }
}
