// Numbers as text, with no more digits than they deserve.

/** @param {string} text */
const withMinus = (text) => (Number(text) === 0 ? text.replace("-", "") : text.replace(/^-/, "−"));

/** @param {number} value @param {number} decimals */
export const fixed = (value, decimals) => withMinus(value.toFixed(decimals));

/** @param {number} value */
export const significant = (value, digits = 2) => withMinus(String(Number(value.toPrecision(digits))));

/** @param {number} lengthCm */
export const millimetres = (lengthCm) => `${significant(10 * lengthCm)}\u00a0mm`;

/** @param {number} valueMv2 */
export const squareMillivolts = (valueMv2) =>
  `${valueMv2 < 1e-3 ? valueMv2.toExponential(1) : significant(valueMv2)}\u00a0mV²`;

/** @param {number} share */
export const percent = (share, digits = 2) => `${significant(100 * share, digits)}%`;

/** A probability, which is never shown as certain. @param {number} share */
export const odds = (share) =>
  share < 0.005 ? "<1%" : share >= 0.995 ? ">99%" : `${Math.round(100 * share)}%`;

/** @param {number} value @param {number} decimals */
export const signed = (value, decimals) =>
  (Number(value.toFixed(decimals)) > 0 ? "+" : "") + fixed(value, decimals);

/** @param {number} timeMs */
export const seconds = (timeMs) => `${significant(timeMs / 1000, 7)}\u00a0s`;

/** @param {string} text */
export const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/** @param {Site} site @param {number} decimals */
export function coordinates(site, decimals) {
  const parts = Object.entries(site).map(([name, value]) => `${name}\u00a0=\u00a0${fixed(value, decimals)}`);
  return `${parts.join(", ")}\u00a0cm`;
}

/** @param {Place} place */
export const placeName = (place) =>
  place.region
    ? `${place.region}, ${place.layer}`
    : `${place.segment_name} (segment ${place.segment}), ${place.layer}`;

/** What a model finds, in a few words. @param {Card} card */
export function subject(card) {
  if (card.population)
    return card.geometry.target === "stimulus" ? "Where a beat began" : "Ischemia in a heart";
  const tissue = card.domain.kind === "wall" ? "a ventricle" : "a sheet";
  if (card.geometry.target === "stimulus") return `Stimulus in ${tissue}`;
  return card.parameters.some(({ name }) => name === "radius")
    ? "Ischemia and its size"
    : `Ischemia in ${tissue}`;
}
