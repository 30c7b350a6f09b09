// A whole answer: the verdict first, then the place, and the fit over the recording.

import { button, fill, html, list, panel } from "../dom.js";
import { closeUp } from "../draw/closeup.js";
import { leadGrid } from "../draw/leads.js";
import { placeDrawing } from "../draw/place.js";
import { rangeOf } from "../draw/trace.js";
import { cardLink } from "../models.js";
import { alternativeLabel, fitFacts, placeFacts } from "./facts.js";
import { isFinding, verdictBanner } from "./verdict.js";

/** @import { Mark, Scene } from "../draw/marks.js" */

// A larger region is plain to see in the tissue itself.
const CLOSE_UP_BELOW_CM = 0.3;

/** @param {Result} result @param {Site | undefined} truth @returns {Scene} */
function sceneOf(result, truth) {
  const focus = result.parameters;
  /** @type {Mark[]} */
  const marks = truth ? [{ kind: "truth", site: truth }] : [];
  if (!isFinding(result)) return { focus, marks: [...marks, { kind: "doubtful", site: focus }] };
  for (const [index, other] of result.alternatives.entries()) {
    marks.unshift({ kind: "alternative", site: other.parameters, label: alternativeLabel(index) });
  }
  for (const site of result.beat?.estimates ?? []) marks.unshift({ kind: "single", site });
  marks.push({ kind: "estimate", site: focus });
  return { focus, marks, radius95Cm: result.uncertainty?.radius_95_cm, segment: result.place?.segment };
}

/** @param {Card} card @param {Result} result @param {Site | undefined} truth */
function placePanel(card, result, truth) {
  const scene = sceneOf(result, truth);
  const drawing = placeDrawing(card);
  drawing.show(scene);
  const facts = placeFacts(result, truth);
  if (!isFinding(result)) {
    const summary = html("summary", {}, "Show where the search ended. It is not a finding.");
    const details = html("details", {}, summary, drawing.element, facts);
    const why = html(
      "p",
      {},
      "None is given. A search always ends somewhere, even where no place explains the ECG.",
    );
    const limits = html(
      "div",
      { class: "unprinted" },
      html("h3", {}, "What this model leaves out"),
      list(card.limits),
    );
    return panel("Place", { class: "place" }, why, limits, details);
  }
  const { uncertainty } = result;
  const magnified =
    uncertainty && uncertainty.radius_95_cm < CLOSE_UP_BELOW_CM && closeUp(card, scene, uncertainty);
  return panel(
    "Place",
    { class: "place" },
    drawing.element,
    html("div", { class: "beside" }, facts, magnified),
  );
}

/** @param {Card} card @param {Result} result */
function fitPanel(card, result) {
  const { recorded, fitted } = result.comparison;
  const grid = leadGrid(
    [
      { name: "recorded, less baseline and hum", style: "recorded", ecg: recorded },
      { name: "fitted", style: "fitted", ecg: fitted },
    ],
    rangeOf([...recorded.samples, ...fitted.samples]),
  );
  return panel("Fit over the recording", { class: "signals" }, grid, fitFacts(card, result));
}

/** @param {Result} result */
function download(result) {
  const url = URL.createObjectURL(new Blob([JSON.stringify(result)], { type: "application/json" }));
  // Not named after the recording, whose name may be a patient's.
  html("a", { href: url, download: `ecglocate-${result.model}.json` }).click();
  URL.revokeObjectURL(url);
}

export class Answer {
  element = html("div", { class: "view answer" });

  /** Dims what is shown, while its successor is fitted. */
  outdate() {
    this.element.inert = true;
  }

  clear() {
    fill(this.element);
  }

  /** @param {Card} card @param {Result} result @param {{title: string, truth?: Site}} source */
  show(card, result, { title, truth }) {
    const actions = html(
      "div",
      { class: "actions" },
      button("Download JSON", () => download(result)),
      button("Print report", () => print()),
      cardLink(card),
    );
    const banner = verdictBanner(card, result, actions);
    const origin = `${title}. Model ${result.model}, version ${result.model_version}. ${new Date().toLocaleString()}.`;
    this.element.inert = false;
    fill(
      this.element,
      banner,
      html("div", { class: "columns" }, placePanel(card, result, truth), fitPanel(card, result)),
      panel("Limits of this model", { class: "printed" }, list(card.limits)),
      html("p", { class: "note origin" }, origin),
    );
    banner.focus({ preventScroll: true });
    const { top } = banner.getBoundingClientRect();
    if (top < 0 || top > innerHeight / 2) banner.scrollIntoView();
  }
}
