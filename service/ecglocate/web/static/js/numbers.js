// Small arithmetic that the drawings share.

/** @param {number} value @param {number} lower @param {number} upper */
export const clamp = (value, lower, upper) => Math.min(Math.max(value, lower), upper);

/** @param {number[]} pair @param {number} share */
export const between = (pair, share) => pair[0] + (pair[1] - pair[0]) * share;

/** `count + 1` values from `first` to `last`. @param {number} first @param {number} last @param {number} count */
export const steps = (first, last, count) =>
  Array.from({ length: count + 1 }, (_, index) => between([first, last], index / count));

/** @param {number[]} one @param {number[]} other */
export const dot = (one, other) => one.reduce((sum, value, index) => sum + value * other[index], 0);

/** @param {number} degrees */
export const radians = (degrees) => (degrees * Math.PI) / 180;

/** The largest 1, 2 or 5 times a power of ten that is at most `limit`. @param {number} limit */
export function roundStep(limit) {
  const power = 10 ** Math.floor(Math.log10(limit));
  return power * ([5, 2].find((factor) => factor * power <= limit) ?? 1);
}

/** The multiples of `step` in a range. @param {number} lower @param {number} upper @param {number} step */
export function ticks(lower, upper, step) {
  const first = Math.ceil(lower / step - 1e-9);
  const length = Math.floor(upper / step + 1e-9) - first + 1;
  return Array.from({ length }, (_, index) => (first + index) * step);
}

/** A sheet's sites have no z. @param {Site} site */
export const positionCm = (site) => [site.x ?? 0, site.y ?? 0, site.z ?? 0];

/** @param {Site} from @param {Site} to */
export const offsetCm = (from, to) => positionCm(to).map((value, axis) => value - positionCm(from)[axis]);

/** @param {number[]} to @param {number[]} from */
export const difference = (to, from) => to.map((value, axis) => value - from[axis]);

/** @param {number[]} vector */
export function unit(vector) {
  const length = Math.hypot(...vector) || 1;
  return vector.map((value) => value / length);
}
