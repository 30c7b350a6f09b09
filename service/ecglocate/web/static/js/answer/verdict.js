// The verdict and the warnings, in plain words.

import { html, list } from "../dom.js";
import { capitalised, coordinates, millimetres, placeName } from "../format.js";

export const VERDICTS = {
  good: {
    sign: "✓",
    title: "Good fit",
    meaning:
      "The model explains the ECG down to its noise, so the error bar applies as measured in simulations.",
  },
  approximate: {
    sign: "≈",
    title: "Approximate fit",
    meaning: "The model follows the ECG's shape but not its detail. Take the place as a rough indication.",
  },
  poor: {
    sign: "✕",
    title: "Poor fit",
    meaning: "The model cannot reproduce the ECG, so it says nothing about where the cause lies.",
  },
};

/** @type {Record<string, string | undefined>} The API's advice, as it is followed on this page. */
const HINTS = {
  other_beat_shapes: "Here, click that beat in the recording below.",
  not_calibrated: "Here, untick “Calibrated” below.",
};

/** @param {Result} result */
const isNormalBeat = (result) => result.beat?.kind === "normal";

/** A normal beat has no single origin, however well it is fitted. @param {Result} result */
export const isFinding = (result) => result.fit.verdict !== "poor" && !isNormalBeat(result);

/** As many as the error bar supports. @param {Result} result */
export function decimalsOf({ uncertainty }) {
  const radiusCm = uncertainty?.radius_95_cm ?? Infinity;
  return radiusCm < 0.05 ? 3 : radiusCm < 0.5 ? 2 : 1;
}

/** @param {Card} card @param {Result} result */
function headline(card, result) {
  if (isNormalBeat(result)) return "No location: this is a normal beat";
  if (!isFinding(result)) return "No location: the model does not explain this ECG";
  if (result.place) return capitalised(placeName(result.place));
  const what = card.geometry.target === "stimulus" ? "Stimulus" : "Ischemic disc";
  return `${what} at ${coordinates(result.parameters, decimalsOf(result))}`;
}

/** @param {Result} result */
function errorBar({ uncertainty, alternatives: { length } }) {
  const bar = uncertainty
    ? `Within ${millimetres(uncertainty.radius_95_cm)}, 95% of times.`
    : "No error bar: this fit supports none.";
  if (length === 0) return bar;
  return `${bar} ${length === 1 ? "One other place fits" : `${length} other places fit`} nearly as well.`;
}

/** @param {{sign: string, title: string}} verdict */
export const badge = ({ sign, title }) =>
  html("span", { class: "badge" }, html("i", { "aria-hidden": "true" }, sign), title);

/** @param {Card} card @param {Result} result @param {Node} actions */
export function verdictBanner(card, result, actions) {
  const isUnplaced = isNormalBeat(result) && result.fit.verdict !== "poor";
  const verdict = isUnplaced
    ? { sign: "✕", title: "No single origin", meaning: "" }
    : VERDICTS[result.fit.verdict];
  const warnings = result.warnings.map(({ code, message }) => [message, HINTS[code]].join(" ").trim());
  if (!result.fit.converged) warnings.push("The search stopped before it had converged.");
  const words = html(
    "div",
    {},
    html("h2", {}, badge(verdict), " ", html("span", {}, headline(card, result))),
    html("p", {}, isFinding(result) && html("strong", {}, errorBar(result), " "), verdict.meaning),
    warnings.length > 0 && list(warnings, { class: "warnings", "aria-label": "Warnings" }),
  );
  const tone = isFinding(result) ? result.fit.verdict : "poor";
  return html(
    "section",
    { class: `panel verdict ${tone}`, tabindex: -1, "aria-label": "Verdict" },
    words,
    actions,
  );
}
