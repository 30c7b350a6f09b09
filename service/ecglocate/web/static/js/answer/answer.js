// A whole answer: the finding first, then the place beside the beat. The fit's statistics are folded away.

import { html, list, panel } from "../dom.js";
import { answerActions, mapExport } from "./downloads.js";
import { placePanel } from "./place.js";
import { fitDetails, signalPanel } from "./signals.js";
import { verdictBanner } from "./verdict.js";

/** @import { Atlas } from "../heart/atlas.js" */
/**
 * @typedef {object} Provenance What an answer was made from.
 * @property {string} description The recording, and all that the user said of it.
 * @property {string} fileStem For its downloads.
 * @property {string} jobId
 * @property {Date} date
 * @property {Site} [truth] Of a simulation.
 * @property {boolean} hasBaseline
 * @property {string} referenceUnit
 */

/** @param {{card: Card, atlas: Atlas | null, result: Result}} answer @param {Provenance} provenance
 * @param {() => void} [onOverrule] Asks again, with the beat taken as ventricular. */
export function answerParts({ card, atlas, result }, provenance, onOverrule) {
  const { description, date, truth, hasBaseline, referenceUnit } = provenance;
  const origin = `${description}. Model ${result.model}, version ${result.model_version}. ${date.toLocaleString()}.`;
  return [
    verdictBanner(card, result, referenceUnit, answerActions(card, result, provenance), onOverrule),
    html(
      "div",
      { class: "columns" },
      placePanel(card, atlas, result, truth, mapExport(result, provenance)),
      signalPanel(result, hasBaseline),
    ),
    fitDetails(card, result),
    panel("Limits of this model", { class: "printed" }, list(card.limits)),
    html("p", { class: "note origin" }, origin),
  ];
}

/** Brings the eye and a screen reader to a new finding, unless the user is typing. @param {HTMLElement} answer */
export function revealVerdict(answer) {
  const banner = answer.querySelector(".verdict");
  if (!(banner instanceof HTMLElement) || document.activeElement?.closest(".references")) return;
  banner.focus({ preventScroll: true });
  const { top } = banner.getBoundingClientRect();
  if (top < 0 || top > innerHeight / 2) banner.scrollIntoView();
}
