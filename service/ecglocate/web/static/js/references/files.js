// The page's references as the API takes them beside a recording: a file for each, and a table of points.

import { ProblemError } from "../api.js";
import { CM_IN } from "./position.js";

/** @import { Inputs, Reference } from "../locate/state.js" */

// This much of a reference is read: its start, or what lies round the beat that is named.
const STRETCH_MS = 10_000;
// Of all references together, so that fifty still make a small request.
const MOST_SAMPLES = 2_000_000;

/** @param {Reference} reference */
export function referenceWindow({ onsetMs }) {
  const start_ms = Math.max(Number(onsetMs) - STRETCH_MS / 2, 0);
  return { start_ms, end_ms: start_ms + STRETCH_MS };
}

/** Cuts a reference down round its paced beat. @param {Reading} reading @param {string} onsetMs @param {number} most Samples. */
function shortened({ ecg, beats, start_ms }, onsetMs, most) {
  const paced = ["paced", "ectopic"]
    .map((kind) => beats.filter((beat) => beat.kind === kind))
    .find((some) => some.length > 0);
  const middleMs = onsetMs ? Number(onsetMs) : (paced?.[paced.length >> 1].onset_ms ?? start_ms);
  const length = Math.floor(most / ecg.leads.length);
  const middle = Math.round(((middleMs - start_ms) * ecg.sample_rate_hz) / 1000);
  const first = Math.max(Math.min(middle - (length >> 1), ecg.samples[0].length - length), 0);
  return {
    ecg: { ...ecg, samples: ecg.samples.map((row) => row.slice(first, first + length)) },
    startMs: start_ms + (1000 * first) / ecg.sample_rate_hz,
  };
}

/** @param {Inputs} inputs @param {Reading[]} readings One for each reference. */
export function referenceFiles({ references, referenceUnit }, readings) {
  if (references.length === 0) return [];
  const lines = ["file,x_cm,y_cm,z_cm,onset_ms"];
  const files = references.map(({ position, onsetMs }, index) => {
    if (position.includes("")) {
      const detail = `references[${index}]: it has no ${"xyz"[position.indexOf("")]}`;
      throw new ProblemError({ status: 422, code: "invalid_position", detail });
    }
    const { ecg, startMs } = shortened(readings[index], onsetMs, MOST_SAMPLES / references.length);
    const name = `ecglocate-reference-${index + 1}.json`;
    const positionCm = position.map((value) => (Number(value) * CM_IN[referenceUnit]).toFixed(6));
    lines.push([name, ...positionCm, onsetMs && (Number(onsetMs) - startMs).toFixed(3)].join(","));
    return new File([JSON.stringify(ecg)], name);
  });
  return [...files, new File([lines.join("\n")], "points.csv")];
}
