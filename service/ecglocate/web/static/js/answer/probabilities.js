// A result's probabilities, ranked and drawn as bars.

import { html } from "../dom.js";
import { capitalised, chance } from "../format.js";

const MOST_ROWS = 5;
const LEAST_SHARE = 0.01;
// Where an outflow tract is less likely than this, its side would be noise to the reader.
const LEAST_OUTFLOW = 0.2;
/** @type {Record<string, string | undefined>} */
const PATTERNS = {
  none: "No pattern",
  occlusion: "Occluded artery",
  subendocardial: "Diffuse subendocardial",
  secondary: "Secondary, as to hypertrophy",
};

/** @param {Record<string, number>} shares */
const ranked = (shares) =>
  Object.entries(shares)
    .map(([name, probability]) => ({ name, probability }))
    .sort((one, other) => other.probability - one.probability);

/** Ranks the two sides by their share of the outflow tracts, if one of those is plausible. @param {Result} result */
export const likelyOutflow = ({ outflow }) =>
  outflow && outflow.probability >= LEAST_OUTFLOW
    ? ranked({ Right: outflow.right, Left: outflow.left })
    : null;

/** Tells whether the ischemia is likelier to line the whole ventricle than to be one artery's. It then has no place
 * to draw. An older bundle knows no such pattern. @param {Result} result */
export function isDiffuse({ ischemia }) {
  const shares = Object.fromEntries(
    (ischemia?.patterns ?? []).map(({ name, probability }) => [name, probability]),
  );
  return shares.subendocardial > shares.occlusion;
}

/** Ranks the arteries, given an occlusion. @param {Result} result */
export const likelyTerritories = ({ ischemia }) => ischemia && ranked(ischemia.territories);

/** @param {Result} result */
export function patternTable({ ischemia }) {
  const entries = ischemia?.patterns?.map(({ name, probability }) => ({
    name: PATTERNS[name] ?? name,
    probability,
  }));
  return entries && probabilityTable("Pattern", entries);
}

/** @param {string} title @param {{name: string, probability: number}[]} entries Likeliest first. */
export function probabilityTable(title, entries) {
  const shown = entries.filter(({ probability }) => entries.length <= 4 || probability >= LEAST_SHARE);
  const rows = shown.slice(0, MOST_ROWS);
  const rest = 1 - rows.reduce((sum, { probability }) => sum + probability, 0);
  if (rest >= LEAST_SHARE / 2) rows.push({ name: "elsewhere", probability: rest });
  const lines = rows.map(({ name, probability }) => {
    const bar = html("i");
    bar.style.width = `${100 * probability}%`;
    return html(
      "tr",
      {},
      html("th", { scope: "row" }, /^[a-z]/.test(name) ? capitalised(name) : name),
      html("td", { class: "meter", "aria-hidden": "true" }, bar),
      html("td", {}, chance(probability)),
    );
  });
  return html("table", { class: "probabilities" }, html("caption", {}, title), html("tbody", {}, ...lines));
}
