// A result's numbers.

import { factList } from "../dom.js";
import {
  coordinates,
  fixed,
  millimetres,
  percent,
  placeName,
  significant,
  squareMillivolts,
} from "../format.js";
import { offsetCm } from "../numbers.js";
import { decimalsOf, isFinding } from "./verdict.js";
import { reworded } from "./wording.js";

/** @import { Fact } from "../dom.js" */

const BASES = { simulator: "calibrated on the simulator", model_mismatch: "calibrated on model mismatch" };

/** @param {number} index */
export const alternativeLabel = (index) => String.fromCharCode(65 + index);

/** @param {Result} result @param {Site} truth */
function missOf({ parameters, uncertainty }, truth) {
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

/** @param {Result} result @param {Site | undefined} truth */
export function placeFacts(result, truth) {
  const { place, beat, alternatives } = result;
  const decimals = decimalsOf(result);
  if (!isFinding(result)) {
    return factList([
      ["Ended at", coordinates(result.parameters, 1)],
      ["Truth", truth && coordinates(truth, 3)],
    ]);
  }
  const { uncertainty } = result;
  const others = alternatives.map((other, index) => {
    const where = other.place ? placeName(other.place) : coordinates(other.parameters, decimals);
    // A whole heart's other places come from its map, and their misfit does not rank them.
    const misfit = result.regions ? "" : `, mean square misfit ${squareMillivolts(other.mse)}`;
    return /** @type {Fact} */ ([
      `Or ${alternativeLabel(index)}`,
      `${where}: ${millimetres(other.distance_cm)} away${misfit}`,
    ]);
  });
  const spreadCm = beat?.spread_cm ?? null;
  return factList([
    ["Estimate", coordinates(result.parameters, decimals)],
    [
      "95% radius",
      uncertainty &&
        `${millimetres(uncertainty.radius_95_cm)}, ${result.regions ? "measured on simulated bodies" : BASES[uncertainty.basis]}`,
    ],
    [
      result.ischemia ? "Region's radius" : "Disc radius",
      uncertainty && discSize(result.parameters, uncertainty),
    ],
    ["Segment", place?.region && `${place.segment_name} (${place.segment})`],
    [
      "Depth",
      place && !place.region && `${Math.round(100 * place.depth)}% of the way from endocardium to epicardium`,
    ],
    ["Truth", truth && coordinates(truth, result.regions ? 2 : 3)],
    ["Actual error", truth && missOf(result, truth)],
    [
      "Spread",
      spreadCm !== null && `${millimetres(spreadCm)} between ${beat?.estimates.length} single beats`,
    ],
    ...others,
  ]);
}

/** @param {Card} card @param {Result} result */
export function fitFacts(card, { fit, beat, onset_ms }) {
  const scales = [
    `gain ${significant(fit.gain, 3)}`,
    card.unknowns.limb_gain && `limb leads ×${significant(fit.limb_gain, 3)}`,
    card.unknowns.stretch && `time ×${significant(fit.stretch, 3)}`,
    `stimulus at ${fixed(onset_ms, 1)} ms`,
  ];
  const misfit = `NRMSE ${percent(fit.nrmse)}, mean square ${squareMillivolts(fit.mse)}`;
  const hum = fit.mains_hz === null ? "" : `; ${significant(fit.mains_hz, 3)} Hz hum removed`;
  return factList([
    ["Agreement", `correlation ${fixed(fit.correlation, 4)}, ${misfit}`],
    ["Also fitted", scales.filter(Boolean).join(", ")],
    ["Noise", fit.noise_mv > 0 && `${significant(1000 * fit.noise_mv)} µV${hum}`],
    ["Beat", beat && reworded(beat.reason)],
  ]);
}
