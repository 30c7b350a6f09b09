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
export const chance = (share) =>
  share < 0.005 ? "<1%" : share >= 0.995 ? ">99%" : `${Math.round(100 * share)}%`;

/** @param {number} value @param {number} decimals */
export const signed = (value, decimals) =>
  (Number(value.toFixed(decimals)) > 0 ? "+" : "") + fixed(value, decimals);

/** Gives a time in a recording as m:ss, or as h:mm:ss. @param {number} timeMs */
export function clock(timeMs) {
  const seconds = Math.floor(timeMs / 1000);
  const [hours, ...rest] = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60, seconds % 60];
  return (hours ? [hours, ...rest] : rest)
    .map((part, at) => String(part).padStart(at ? 2 : 1, "0"))
    .join(":");
}

/** @param {number} lengthMs */
export const duration = (lengthMs) =>
  lengthMs < 100_000
    ? `${significant(lengthMs / 1000, 3)} s`
    : lengthMs < 6e6
      ? `${significant(lengthMs / 6e4, 3)} min`
      : `${significant(lengthMs / 3.6e6, 3)} h`;

/** @param {number} count @param {string} noun */
export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

/** @param {string} text */
export const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/** Tells whether a model's parameters hold these coordinates, as lengths. An imported model's may be anything.
 * @param {Card} card @param {string[]} names */
export const hasLengths = (card, names) =>
  names.every((name) => card.parameters.some((one) => one.name === name && one.unit === "cm"));

/** @param {Card} card */
export const hasPosition = (card) => [..."xyz"].some((name) => hasLengths(card, [name]));

/** Words a model's parameters, each in its card's unit. @param {Card} card @param {Site} site @param {number} decimals Of lengths. */
export function coordinates(card, site, decimals) {
  const isAllLengths = hasLengths(card, Object.keys(site));
  const parts = card.parameters.map(({ name, unit }) => {
    const number = unit === "cm" ? fixed(site[name], decimals) : significant(site[name], 3);
    return `${name}\u00a0=\u00a0${number}${isAllLengths || !unit ? "" : `\u00a0${unit}`}`;
  });
  return parts.join(", ") + (isAllLengths ? "\u00a0cm" : "");
}

/** Names a place. In a whole heart the ECG does not tell the depth, so none is named. @param {Place} place */
export const placeName = (place) =>
  place.region ?? `${place.segment_name} (segment ${place.segment}), ${place.layer}`;

/** What a model finds, in a few words. @param {Card} card */
export function subject(card) {
  if (card.question === "ischemia") return "Ischemia in a heart";
  if (card.population)
    return card.population.without_name === "never" ? `A beat in ${card.name}` : "Where a beat began";
  if (card.geometry.electrodes.length === 0) return "Another simulator's model";
  const tissue = card.domain.kind === "wall" ? "a ventricle" : "a sheet";
  if (card.geometry.target === "stimulus") return `Stimulus in ${tissue}`;
  return card.parameters.some(({ name }) => name === "radius")
    ? "Ischemia and its size"
    : `Ischemia in ${tissue}`;
}
