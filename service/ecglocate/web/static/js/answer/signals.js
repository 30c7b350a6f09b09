// The beat that was judged, and how well the model fits it.

import { html, panel } from "../dom.js";
import { leadGrid } from "../draw/leads.js";
import { sampleRange } from "../draw/trace.js";
import { signed } from "../format.js";
import { reworded } from "../wording.js";
import { fitFacts } from "./facts.js";
import { criteriaTable, measurementList } from "./measurements.js";
import { isLocated } from "./verdict.js";

/** @import { Layer } from "../draw/leads.js" */

// After the J point, as the API measures a level.
const ST_WINDOW_MS = [10, 40];
// A tall QRS is cropped to this either way, or a shift of 0.1 mV would not show.
const LEAST_REACH_MV = 0.6;
// The usual limit of a shift that is worth a look.
const MARKED_MV = 0.1;

/** @param {Layer[]} layers */
const commonRange = (layers) => sampleRange(layers.flatMap(({ ecg }) => ecg.samples));

/** @param {Result} result */
const beatNote = ({ beat }) => beat && html("p", { class: "note" }, reworded(beat.reason));

/** @param {Result} result */
function fitGrid({ comparison: { recorded, fitted } }) {
  /** @type {Layer[]} */
  const layers = [
    { name: "recorded, less baseline and hum", style: "recorded", ecg: recorded },
    { name: "fitted", style: "fitted", ecg: fitted },
  ];
  return leadGrid(layers, commonRange(layers));
}

/** @param {Result} result @param {Ischemia} ischemia @param {boolean} hasBaseline */
function levelPanel(result, { st_mv, shift_mv, j_point_ms, baseline_beat }, hasBaseline) {
  const { recorded, start_ms } = result.comparison;
  /** @type {Layer[]} */
  const layers = [{ name: "recorded", style: "recorded", ecg: recorded }];
  if (baseline_beat) layers.unshift({ name: "baseline", style: "earlier-beat", ecg: baseline_beat });
  const reachMv = Math.max(LEAST_REACH_MV, ...Object.values(st_mv).map((level) => 1.8 * Math.abs(level)));
  const [lowMv, highMv] = commonRange(layers);
  // Red says "look here", which only a finding may.
  const markedMv = isLocated(result) ? MARKED_MV : Infinity;
  const grid = leadGrid(layers, [Math.max(lowMv, -reachMv), Math.min(highMv, reachMv)], {
    bandMs: ST_WINDOW_MS.map((afterMs) => j_point_ms + afterMs - start_ms),
    leadNote: (lead) =>
      lead in st_mv &&
      html(
        "p",
        { class: "st" },
        html("b", {}, signed(st_mv[lead], 2)),
        html(Math.abs(shift_mv[lead]) >= markedMv ? "mark" : "i", {}, `Δ${signed(shift_mv[lead], 2)}`),
      ),
  });
  const from = hasBaseline ? "the baseline ECG's" : "a healthy heart's";
  const red = isLocated(result) ? `, in red from ${MARKED_MV}` : "";
  const key = `In mV: the ST level in the shaded band, ${ST_WINDOW_MS.join(" to ")} ms after the J point, and Δ, its shift from ${from}${red}. Tall waves are cropped.`;
  return panel(
    "ST levels on the beat",
    { class: "signals" },
    grid,
    html("p", { class: "note" }, key),
    beatNote(result),
  );
}

/** @param {Result} result */
function beatPanel(result) {
  const { comparison, sinus_beat, measurements, criteria, beat } = result;
  /** @type {Layer[]} */
  const layers = [{ name: beat ? `${beat.kind} beat` : "the beat", style: "beat", ecg: comparison.recorded }];
  if (sinus_beat) layers.unshift({ name: "sinus beat", style: "earlier-beat", ecg: sinus_beat });
  return panel(
    "The beat",
    { class: "signals" },
    leadGrid(layers, commonRange(layers), { isSideBySide: true }),
    beatNote(result),
    measurements && measurementList(measurements, criteria ?? []),
    criteria && criteria.length > 0 && criteriaTable(criteria),
  );
}

/** In one tissue the fit is the answer's whole evidence, so it is not folded away. @param {Result} result */
const isFitShown = (result) => !result.regions || !result.beat;

/** @param {Result} result @param {boolean} hasBaseline */
export function signalPanel(result, hasBaseline) {
  if (isFitShown(result))
    return panel("Fit over the recording", { class: "signals" }, fitGrid(result), beatNote(result));
  return result.ischemia ? levelPanel(result, result.ischemia, hasBaseline) : beatPanel(result);
}

/** @param {Card} card @param {Result} result */
export function fitDetails(card, result) {
  const grid = !isFitShown(result) && !result.ischemia && html("div", { class: "signals" }, fitGrid(result));
  return html(
    "details",
    { class: "panel fit" },
    html("summary", {}, "Fit statistics"),
    fitFacts(card, result),
    grid,
  );
}
