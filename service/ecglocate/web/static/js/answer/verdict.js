// The verdict and the warnings, in plain words.

import { html, list } from "../dom.js";
import { capitalised, coordinates, millimetres, odds, placeName } from "../format.js";
import { reworded } from "./wording.js";

export const VERDICTS = {
  good: {
    sign: "✓",
    title: "Good fit",
    meaning: "The model explains the ECG closely, so the error bar applies as measured in simulations.",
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

/** Across many bodies no fit reaches the noise, and the error bar is the map's. */
const HEART_MEANINGS = {
  good: "A simulated body gives nearly this ECG.",
  approximate: "A simulated body gives this ECG only roughly. Take the place as a rough indication.",
  poor: VERDICTS.poor.meaning,
};

/** @type {Record<string, string | undefined>} The API's advice, as it is followed on this page. */
const HINTS = {
  not_calibrated: "Here, untick “Calibrated” below.",
};

/** Ischemia is sought in normal beats; an origin is not. @param {Result} result */
const isNormalBeat = (result) => !result.ischemia && result.beat?.kind === "normal";

/** A normal beat has no single origin, however well it is fitted. @param {Result} result */
export const isFinding = (result) => result.fit.verdict !== "poor" && !isNormalBeat(result);

/** In a whole heart, nothing is drawn where there is no cause to place. @param {Result} result */
export const wasSought = (result) => result.ischemia?.evident ?? !(result.regions && isNormalBeat(result));

/** As many as the error bar supports. @param {Result} result */
export function decimalsOf({ uncertainty }) {
  const radiusCm = uncertainty?.radius_95_cm ?? Infinity;
  return radiusCm < 0.05 ? 3 : radiusCm < 0.5 ? 2 : 1;
}

/** @param {Result} result @param {Ischemia} ischemia */
function ischemiaHeadline(result, { evident, log_likelihood_ratio, territories }) {
  if (log_likelihood_ratio === null) return "The ST levels of this ECG cannot be judged";
  if (!evident) return "This does not rule ischemia out";
  if (!isFinding(result)) return "No location: no single region explains them";
  const [artery, share] = Object.entries(territories).sort((one, other) => other[1] - one[1])[0];
  return `${capitalised(result.place?.region ?? "")}; ${artery} territory ${odds(share)}`;
}

/** @param {Card} card @param {Result} result */
export function headline(card, result) {
  if (result.ischemia) return ischemiaHeadline(result, result.ischemia);
  if (isNormalBeat(result)) return "No location: this is a normal beat";
  if (!isFinding(result)) return "No location: the model does not explain this ECG";
  if (result.place) return capitalised(placeName(result.place));
  const what = card.geometry.target === "stimulus" ? "Stimulus" : "Ischemic disc";
  return `${what} at ${coordinates(result.parameters, decimalsOf(result))}`;
}

/** @param {Result} result */
function errorBar({ uncertainty, ischemia, regions, alternatives: { length } }) {
  const where = regions ? " on simulated bodies" : "";
  const bar = uncertainty
    ? `${ischemia ? "Its centre is within" : "Within"} ${millimetres(uncertainty.radius_95_cm)}, 95% of times${where}.`
    : "No error bar: this fit supports none.";
  if (length === 0) return bar;
  return `${bar} ${length === 1 ? "One other place fits" : `${length} other places fit`} nearly as well.`;
}

/** @param {{sign: string, title: string}} verdict */
export const badge = ({ sign, title }) =>
  html("span", { class: "badge" }, html("i", { "aria-hidden": "true" }, sign), title);

/** No answer about ischemia is green or ticked: either would read as "healthy". @param {Card} card @param {Result} result */
function verdictOf(card, result) {
  const { ischemia, fit } = result;
  const meaning = card.population ? HEART_MEANINGS[fit.verdict] : VERDICTS[fit.verdict].meaning;
  if (ischemia?.evident) {
    return isFinding(result)
      ? { tone: "evident", sign: "!", title: "ST pattern of ischemia", meaning }
      : { tone: "evident", sign: "!", title: "Unusual ST levels", meaning: "" };
  }
  if (ischemia) {
    const title = ischemia.log_likelihood_ratio === null ? "Nothing claimed" : "Not evident";
    return { tone: "undecided", sign: "?", title, meaning: "" };
  }
  if (isNormalBeat(result) && (card.population || fit.verdict !== "poor")) {
    // Red would alarm the many who bring an ECG without an ectopic beat.
    return { tone: "undecided", sign: "–", title: "No single origin", meaning: "" };
  }
  return { ...VERDICTS[fit.verdict], tone: fit.verdict, meaning };
}

/** @param {Card} card @param {Result} result @param {Node} actions */
export function verdictBanner(card, result, actions) {
  const verdict = verdictOf(card, result);
  const warnings = result.warnings.map(({ code, message }) =>
    [reworded(message), HINTS[code]].join(" ").trim(),
  );
  if (!result.fit.converged && wasSought(result))
    warnings.push("The search stopped before it had converged.");
  const words = html(
    "div",
    {},
    html("h2", {}, badge(verdict), " ", html("span", {}, headline(card, result))),
    html("p", {}, isFinding(result) && html("strong", {}, errorBar(result), " "), verdict.meaning),
    warnings.length > 0 && list(warnings, { class: "warnings", "aria-label": "Warnings" }),
  );
  return html(
    "section",
    { class: `panel verdict ${verdict.tone}`, tabindex: -1, "aria-label": "Verdict" },
    words,
    actions,
  );
}
