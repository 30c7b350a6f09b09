// What an electrophysiologist measures on the beat, and what the published criteria make of it.

import { html, table } from "../dom.js";
import { capitalised, fixed } from "../format.js";

const LARGEST_RATIO = 99;

/** @template T @param {T | null | undefined} value @param {(value: T) => string} words */
const known = (value, words) => (value === null || value === undefined ? null : words(value));

/** The API caps a ratio whose denominator is missing, as R is in a QS complex. @param {number} ratio */
const cappedRatio = (ratio) => (ratio >= LARGEST_RATIO ? `≥\u00a0${LARGEST_RATIO}` : fixed(ratio, 2));

/** Lists the measurements, but for those that a criterion's row gives. @param {Measurements} measured @param {Criterion[]} criteria */
export function measurementList(measured, criteria) {
  const entries = [
    ["QRS", known(measured.qrs_ms, (ms) => `${fixed(ms, 0)} ms`)],
    ["Axis", known(measured.axis_deg, (degrees) => `${fixed(degrees, 0)}°`)],
    ["V1 resembles", known(measured.bundle_pattern, (side) => (side === "left" ? "LBBB" : "RBBB"))],
    ["Transition", measured.transition_lead],
    ["Coupling", known(measured.coupling_ms, (ms) => `${fixed(ms, 0)} ms`)],
    ["Rate", known(measured.rate_bpm, (rate) => `${fixed(rate, 0)}/min`)],
    ["V2S/V3R", known(measured.v2s_v3r, cappedRatio)],
    ["V2 transition ratio", known(measured.v2_transition_ratio, cappedRatio)],
    ["Deflection index", known(measured.max_deflection_index, (index) => fixed(index, 2))],
  ];
  const shown = entries.filter(([term, value]) => value && criteria.every(({ name }) => name !== term));
  return html(
    "dl",
    { class: "measurements" },
    ...shown.map(([term, value]) => html("div", {}, html("dt", {}, term), html("dd", {}, value))),
  );
}

/** @param {Criterion[]} criteria */
export function criteriaTable(criteria) {
  const rows = criteria.map(({ name, source, value, side, agrees }) =>
    html(
      "tr",
      { class: !agrees && "differs" },
      html("th", { scope: "row" }, capitalised(name), " ", html("span", { class: "note" }, source)),
      html("td", {}, cappedRatio(value)),
      html("td", {}, capitalised(side)),
      html("td", {}, agrees ? "agrees" : "disagrees"),
    ),
  );
  return table(["Published criterion", "Value", "Side", "The model"], html("tbody", {}, ...rows), {
    "aria-label": "Published criteria",
  });
}
