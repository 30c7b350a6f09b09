// Positions in the references' own frame.

import { fixed, millimetres } from "../format.js";

/** @typedef {{positionCm: number[], radiusCm: number}} Ball */

/** @type {Record<string, number>} */
export const CM_IN = { mm: 0.1, cm: 1 };

/** Gives the origin among the references with its 95% radius, if they fix one. @param {Result} result @returns {Ball | null} */
export function referencedBall({ referenced }) {
  if (!referenced?.position_cm || referenced.radius_95_cm === null) return null;
  return { positionCm: referenced.position_cm, radiusCm: referenced.radius_95_cm };
}

/** @param {number} valueCm @param {string} unit */
export const inUnit = (valueCm, unit) => fixed(valueCm / CM_IN[unit], unit === "cm" ? 2 : 1);

/** @param {Ball} ball @param {string} unit */
export function ballWords({ positionCm, radiusCm }, unit) {
  const parts = positionCm.map((value, axis) => `${"xyz"[axis]}\u00a0=\u00a0${inUnit(value, unit)}`);
  return `${parts.join(", ")}\u00a0${unit}, within ${millimetres(radiusCm)}`;
}
