// The API's messages, as they are followed on this page, which has forms in place of the API's fields.

import { capitalised } from "./format.js";

/** @type {[RegExp, string][]} In order: whole phrases first, then single names. */
const REWORDINGS = [
  [/^(baseline: )?((files|ecg|samples(\[\d+\])?|leads(\[\d+\])?): )?/, ""],
  [/^(references\[\d+\])(?: \(line \d+\))?: (?:(?:files|ecg|samples): )?/, "$1: "],
  [/Give onset_ms[^.]*\./, "Choose a shape under Rhythm, or click a beat."],
  [/that onset_ms (picks|gives)/, "that you picked"],
  [/give onset_ms/g, "click a beat"],
  [/: the place given means nothing\./, "."],
  [/ The place is only the (best fit|middle)[^.]*\./, ""],
  [/\[('[^']*'(?:, '[^']*')*)\]/g, "$1"],
  [/`/g, ""],
  [/\bonset_ms\b/g, "the beat's time"],
  [/\bsample_rate_hz\b/g, "the sample rate"],
  [/\bposition_cm\b/g, "its position"],
  [/\bassume_ventricular\b/g, "“Take the beat as ventricular”"],
];
// The API counts references from 0, and the page from 1.
const COUNTED = /Reference (\d+) \(counted from 0\)|references\[(\d+)\]/g;

/** Puts a message of the API into the page's words, as a sentence. @param {string} message */
export function reworded(message) {
  const text = REWORDINGS.reduce((words, [from, to]) => words.replace(from, to), message).replace(
    COUNTED,
    (_, one, other) => `Reference ${Number(one ?? other) + 1}`,
  );
  // A lead's, a file's or a model's name keeps its case.
  return (/^[a-z]+[ :,]/.test(text) ? capitalised(text) : text).replace(/(?<![.?!])$/, ".");
}
