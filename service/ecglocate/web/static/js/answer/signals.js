// The panel that shows the beat: under its fit, or with its ST levels.

import { factList, html, panel } from "../dom.js";
import { leadGrid } from "../draw/leads.js";
import { rangeOf } from "../draw/trace.js";
import { fixed, signed, significant } from "../format.js";
import { fitFacts } from "./facts.js";
import { isFinding } from "./verdict.js";
import { reworded } from "./wording.js";

/** @import { Layer } from "../draw/leads.js" */

// After the J point, as the API measures a level.
const ST_WINDOW_MS = [10, 40];
// A tall QRS is cropped to this either way, or a shift of 0.1 mV would not show.
const LEAST_REACH_MV = 0.6;
// The usual limit of a shift that is worth a look.
const MARKED_MV = 0.1;

/** @param {Result} result @param {Ischemia} ischemia @param {boolean} hasBaseline */
function levelPanel(result, { st_mv, shift_mv, j_point_ms, log_likelihood_ratio }, hasBaseline) {
  const { recorded, fitted, start_ms } = result.comparison;
  /** @type {Layer[]} */
  const layers = [{ name: "recorded", style: "recorded", ecg: recorded }];
  if (isFinding(result)) layers.push({ name: "fitted", style: "level", ecg: fitted });
  const reachMv = Math.max(LEAST_REACH_MV, ...Object.values(st_mv).map((level) => 1.8 * Math.abs(level)));
  const [lowMv, highMv] = rangeOf(recorded.samples);
  const grid = leadGrid(layers, [Math.max(lowMv, -reachMv), Math.min(highMv, reachMv)], {
    bandMs: ST_WINDOW_MS.map((afterMs) => j_point_ms + afterMs - start_ms),
    noteOf: (lead) =>
      html(
        "p",
        { class: "st" },
        html("b", {}, signed(st_mv[lead], 2)),
        html(Math.abs(shift_mv[lead]) >= MARKED_MV ? "mark" : "i", {}, `Δ${signed(shift_mv[lead], 2)}`),
      ),
  });
  const from = hasBaseline ? "the baseline ECG's" : "what a healthy heart with this QRS would have";
  const key = `In mV: the ST level in the shaded band, ${ST_WINDOW_MS.join(" to ")} ms after the J point, and Δ, its shift from ${from}, in red from ${MARKED_MV}. Tall waves are cropped.`;
  const ratio = log_likelihood_ratio === null ? null : significant(log_likelihood_ratio, 3);
  const facts = factList([
    ["Evidence", ratio && `log likelihood ratio ${ratio}, for a visible ischemic region against none`],
    ["Agreement", isFinding(result) && `correlation ${fixed(result.fit.correlation, 3)} over the shifts`],
    ["Beat", result.beat && reworded(result.beat.reason)],
  ]);
  return panel("ST levels on the beat", { class: "signals" }, grid, html("p", { class: "note" }, key), facts);
}

/** @param {Card} card @param {Result} result @param {boolean} hasBaseline */
export function signalPanel(card, result, hasBaseline) {
  // A calibrated ECG is the change alone, and has no beat to show.
  if (result.ischemia && result.beat) return levelPanel(result, result.ischemia, hasBaseline);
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
