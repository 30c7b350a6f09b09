// A lead's samples as a path.

/** @typedef {(number | null)[]} Samples */

/** The lowest and the highest sample; [0, 0] if all are gaps. @param {Samples[]} rows */
export function sampleRange(rows) {
  let [low, high] = [Infinity, -Infinity];
  for (const row of rows) {
    for (const value of row) {
      if (value !== null && value < low) low = value;
      if (value !== null && value > high) high = value;
    }
  }
  return low <= high ? [low, high] : [0, 0];
}

/**
 * Gaps stay open. Where there are more samples than `columns`, each column keeps its extremes, so that
 * no spike is lost.
 * @param {Samples} samples @param {(index: number) => number} toX @param {(value: number) => number} toY
 * @param {number} columns
 */
export function tracePath(samples, toX, toY, columns) {
  const stride = Math.ceil(samples.length / columns);
  const parts = [];
  let command = "M";
  for (let start = 0; start < samples.length; start += stride) {
    const column = samples.slice(start, start + stride);
    const extremes = [...new Set(sampleRange([column]))]
      .map((value) => ({ value, index: column.indexOf(value) }))
      .filter(({ index }) => index >= 0)
      .sort((one, other) => one.index - other.index);
    for (const { value, index } of extremes) {
      parts.push(`${command}${toX(start + index).toFixed(2)} ${toY(value).toFixed(2)}`);
      command = "L";
    }
    if (column.includes(null)) command = "M";
  }
  return parts.join("");
}
