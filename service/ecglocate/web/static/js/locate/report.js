// Says what an answer was made from, for the report and the downloads.

import { counted } from "../format.js";
import { recordName } from "./details.js";
import { fileFields } from "./state.js";
import { fileStem } from "./uploads.js";

/** @import { Provenance } from "../answer/answer.js" */
/** @import { Answered, FileDetails } from "./state.js" */

/** Lists what the user said of a file. @param {FileDetails} details */
function givenWords(details) {
  const { record, variable, sample_rate_hz, unit, gain, leads } = fileFields(details);
  const parts = [
    record && `record ${recordName(details, record)}`,
    variable && `array ${variable}`,
    sample_rate_hz && `${sample_rate_hz} Hz`,
    unit && `in ${unit}`,
    gain && `${gain} counts per mV`,
    leads && `leads ${leads}`,
  ].filter(Boolean);
  return parts.length > 0 ? ` (as given: ${parts.join("; ")})` : "";
}

/** @param {Answered} answer @returns {Provenance} */
export function provenance({ inputs, result, card, jobId, date }) {
  const { recording, details, baseline, onsetMs, shape } = inputs;
  const referenceCount = result.referenced?.matches.length;
  const parts = [
    `${recording?.title}${givenWords(details.recording)}`,
    baseline && `against the baseline ${baseline.title}${givenWords(details.baseline)}`,
    !baseline && result.ischemia?.baseline_beat && "against the baseline in that file",
    referenceCount && `with ${counted(referenceCount, "reference")}${givenWords(details.references)}`,
    onsetMs && `the beat at ${Math.round(Number(onsetMs))} ms`,
    shape !== null && `shape ${shape + 1}`,
    inputs.assumeVentricular && "taken as ventricular",
    inputs.calibrated && "fitted as calibrated",
  ];
  const { record } = fileFields(details.recording);
  const chosen = record && recordName(details.recording, record);
  const files = recording?.files.map(({ name }) => name) ?? [];
  const first = fileStem(files.find((name) => name.toLowerCase() !== "points.csv") ?? "ecg");
  const stem = !chosen
    ? first
    : /^\d+$/.test(chosen)
      ? `${first}-record-${chosen}`
      : fileStem(chosen.replace(/.*\//, ""));
  const beat = onsetMs ? `-${Math.round(Number(onsetMs))}ms` : shape === null ? "" : `-shape-${shape + 1}`;
  return {
    description: parts.filter(Boolean).join(", "),
    fileStem: `${stem}${beat}-${card.name}`,
    jobId,
    date,
    truth: recording?.example?.model === card.name ? recording.example.truth : undefined,
    hasBaseline: Boolean(baseline || result.ischemia?.baseline_beat),
    referenceUnit: inputs.references.length > 0 ? inputs.referenceUnit : "cm",
  };
}
