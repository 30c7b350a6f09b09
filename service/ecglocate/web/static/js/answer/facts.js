// A result's numbers.

import { factList } from "../dom.js";
import {
  chance,
  coordinates,
  fixed,
  hasLengths,
  hasPosition,
  millimetres,
  percent,
  placeName,
  significant,
  squareMillivolts,
} from "../format.js";
import { offsetCm } from "../numbers.js";
import { isLocated } from "./verdict.js";

/** @import { Fact } from "../dom.js" */

const VERDICTS = {
  good: "good: the model gives nearly this ECG",
  approximate: "approximate: the model follows its shape but not its detail",
  poor: "poor: the model does not reproduce it, or nothing was claimed",
};
const BASES = { simulator: "calibrated on the simulator", model_mismatch: "calibrated on model mismatch" };

/** Gives as many decimals as the error bar supports. @param {Result} result */
function supportedDecimals({ uncertainty }) {
  const radiusCm = uncertainty?.radius_95_cm ?? Infinity;
  return radiusCm < 0.05 ? 3 : radiusCm < 0.5 ? 2 : 1;
}

/** @param {number} index */
export const alternativeLabel = (index) => String.fromCharCode(65 + index);

/** @param {Result} result @param {Site} truth */
function actualError({ parameters, uncertainty }, truth) {
  const missCm = Math.hypot(...offsetCm(parameters, truth));
  const parts = [millimetres(missCm)];
  if (uncertainty)
    parts.push(`, ${missCm <= uncertainty.radius_95_cm ? "inside" : "outside"} the 95% region`);
  if ("radius" in truth) parts.push(`; ${millimetres(Math.abs(parameters.radius - truth.radius))} in radius`);
  return parts.join("");
}

/** @param {Site} site @param {Uncertainty} uncertainty */
function discSize({ radius }, { parameters, covariance }) {
  const row = parameters.indexOf("radius");
  if (row < 0) return null;
  return `${millimetres(radius)} ±\u00a0${millimetres(1.96 * Math.sqrt(covariance[row][row]))} (95%)`;
}

/** @param {Card} card @param {Result} result @param {Site | undefined} truth */
export function placeFacts(card, result, truth) {
  const { place, beat, alternatives } = result;
  const decimals = supportedDecimals(result);
  if (!isLocated(result)) {
    return factList([
      ["Ended at", coordinates(card, result.parameters, 1)],
      ["Truth", truth && coordinates(card, truth, 3)],
    ]);
  }
  const { uncertainty } = result;
  const others = alternatives.map((other, index) => {
    const where = other.place ? placeName(other.place) : coordinates(card, other.parameters, decimals);
    // A whole heart's other places come from its map, and their misfit does not rank them.
    const misfit = result.regions ? "" : `, mean square misfit ${squareMillivolts(other.mse)}`;
    return /** @type {Fact} */ ([
      `Or ${alternativeLabel(index)}`,
      `${where}: ${millimetres(other.distance_cm)} away${misfit}`,
    ]);
  });
  const outer = place?.outer_probability ?? null;
  const spreadCm = beat?.spread_cm ?? null;
  return factList([
    ["Estimate", coordinates(card, result.parameters, decimals)],
    [
      "95% radius",
      uncertainty &&
        !result.regions &&
        hasPosition(card) &&
        `${millimetres(uncertainty.radius_95_cm)}, ${BASES[uncertainty.basis]}`,
    ],
    [
      result.ischemia ? "Region's radius" : "Disc radius",
      uncertainty && hasLengths(card, ["radius"]) && discSize(result.parameters, uncertainty),
    ],
    ["Segment", place?.region && `${place.segment_name} (${place.segment})`],
    [
      "Depth",
      place && !place.region && `${Math.round(100 * place.depth)}% of the way from endocardium to epicardium`,
    ],
    ["Depth", outer !== null && `${chance(outer)} in the wall's outer half (the septum's right half)`],
    ["Truth", truth && coordinates(card, truth, result.regions ? 2 : 3)],
    ["Actual error", truth && hasPosition(card) && actualError(result, truth)],
    [
      "Spread",
      spreadCm !== null && `${millimetres(spreadCm)} between ${beat?.estimates.length} single beats`,
    ],
    ...others,
  ]);
}

/** @param {Card} card @param {Result} result */
export function fitFacts(card, { fit, ischemia, onset_ms }) {
  const ratio = ischemia?.log_likelihood_ratio ?? null;
  const scales = [
    `gain ${significant(fit.gain, 3)}`,
    card.unknowns.limb_gain && `limb leads ×${significant(fit.limb_gain, 3)}`,
    card.unknowns.stretch && `time ×${significant(fit.stretch, 3)}`,
    `stimulus at ${fixed(onset_ms, 1)} ms`,
  ];
  const misfit = `NRMSE ${percent(fit.nrmse)}, mean square ${squareMillivolts(fit.mse)}`;
  const hum = fit.mains_hz === null ? "" : `; ${significant(fit.mains_hz, 3)} Hz hum removed`;
  return factList([
    ["Verdict", VERDICTS[fit.verdict]],
    ["Agreement", `correlation ${fixed(fit.correlation, 4)}, ${misfit}`],
    ["Also fitted", !ischemia && scales.filter(Boolean).join(", ")],
    ["Noise", fit.noise_mv > 0 && `${significant(1000 * fit.noise_mv)} µV${hum}`],
    [
      "Evidence",
      ratio !== null && `log likelihood ratio ${significant(ratio, 3)}, for ischemia against none`,
    ],
  ]);
}
