// The API's messages, as they are followed on this page.

/** @type {[RegExp, string][]} The page has no fields, and shows no place that means nothing. */
const REWORDINGS = [
  [/Give onset_ms to fit one of them\./, "Choose that shape below, or click the beat."],
  [/that onset_ms picks/, "that you picked"],
  [/that onset_ms gives/, "that you gave"],
  [/: the place given means nothing\./, "."],
  [/ The place is only the best fit, and means nothing\./, ""],
];
// The API counts references from 0, and the page from 1.
const COUNTED = /Reference (\d+) \(counted from 0\)|references\[(\d+)\]/g;

/** @param {string} message */
export const reworded = (message) =>
  REWORDINGS.reduce((text, [from, to]) => text.replace(from, to), message).replace(
    COUNTED,
    (_, one, other) => `Reference ${Number(one ?? other) + 1}`,
  );
