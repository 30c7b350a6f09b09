// From the inputs to the requests that answer them.

import { invertFiles, ProblemError, readEcg } from "../api.js";
import { finishedJob } from "../jobs.js";
import { referenceFiles, referenceWindow } from "../references/files.js";
import { fileFields } from "./state.js";
import { checkReadable } from "./uploads.js";

/** @import { Run } from "../activity.js" */
/** @import { Fields } from "../api.js" */
/** @import { Inputs, Part, Reference } from "./state.js" */
/** @import { Upload } from "./uploads.js" */

// A screen of a long recording is cut from this much, and a baseline's median beat needs no more.
export const READ_MS = 60_000;

/** A problem with one part's files. */
export class PartError extends ProblemError {
  /** @param {ProblemError["problem"]} problem @param {Part} part @param {string} title Names the file. */
  constructor(problem, part, title) {
    super(problem);
    this.part = part;
    this.title = title;
  }
}

/** @type {WeakMap<Upload, {key: string, reading: Reading}>} Each upload's last reading. */
const readings = new WeakMap();

/** Reads a stretch of an upload. @param {Upload} upload @param {Fields} fields @param {AbortSignal} signal */
export async function readUpload(upload, fields, signal) {
  await checkReadable(upload, readings.has(upload));
  return readEcg(upload.files, fields, signal);
}

/** @param {Upload} upload @param {Fields} fields @param {() => Promise<Reading>} read */
async function remembered(upload, fields, read) {
  const [key, known] = [JSON.stringify(fields), readings.get(upload)];
  const reading = known?.key === key ? known.reading : await read();
  readings.set(upload, { key, reading });
  return reading;
}

/** Blames a refusal on one part. @template T @param {Part} part @param {string} title @param {() => Promise<T>} task */
async function about(part, title, task) {
  try {
    return await task();
  } catch (error) {
    throw error instanceof ProblemError && error.isAboutInput
      ? new PartError(error.problem, part, title)
      : error;
  }
}

/** Reads the start of the recording or the baseline.
 * @param {"recording" | "baseline"} part @param {Upload} upload @param {Inputs} inputs @param {AbortSignal} signal */
export function readStart(part, upload, inputs, signal) {
  const fields = { ...fileFields(inputs.details[part]), end_ms: READ_MS };
  return about(part, upload.title, () =>
    remembered(upload, fields, () => readUpload(upload, fields, signal)),
  );
}

/** Reads a reference. What was typed holds for all of them, so a file is given only the fields that it lacks.
 * @param {Reference} reference @param {Record<string, string>} typed @param {AbortSignal} signal */
function readReference(reference, typed, signal) {
  const stretch = referenceWindow(reference);
  /** @param {Fields} fields @returns {Promise<Reading>} */
  const read = (fields) =>
    readUpload(reference.upload, fields, signal).catch((error) => {
      const lacking = (error instanceof ProblemError && error.problem.fields) || [];
      const names = lacking.includes("unit") ? [...lacking, "gain"] : lacking;
      const more = names.filter((name) => name in typed && !(name in fields));
      if (more.length === 0) throw error;
      return read({ ...fields, ...Object.fromEntries(more.map((name) => [name, typed[name]])) });
    });
  return remembered(reference.upload, { ...typed, ...stretch }, () => read(stretch));
}

/** @param {Upload} baseline @param {Inputs} inputs @param {AbortSignal} signal */
async function baselineFiles(baseline, inputs, signal) {
  const { ecg } = await readStart("baseline", baseline, inputs, signal);
  // A fit's fields are about its own file, so a baseline that needed some goes as it was read.
  if (Object.keys(fileFields(inputs.details.baseline)).length > 0)
    return [new File([JSON.stringify(ecg)], "baseline.json")];
  await about("baseline", baseline.title, () => checkReadable(baseline, true));
  return baseline.files;
}

/** Says which part a fit's refusal is about. The API starts its message with the field.
 * @param {ProblemError["problem"]} problem @param {Upload} recording @param {Inputs} inputs */
function blamed(problem, recording, { baseline, references }) {
  if (baseline && /^baseline\b/i.test(problem.detail))
    return new PartError(problem, "baseline", baseline.title);
  const named = references.length > 0 && problem.detail.match(/^references(?:\[(\d+)\])?/);
  if (!named) return new PartError(problem, "recording", recording.title);
  return new PartError(problem, "references", references[Number(named[1])]?.upload.title ?? "");
}

/** Asks the question of the recording, with its baseline or its references.
 * @param {Upload} recording @param {Inputs} inputs @param {Run} run */
export async function invertRecording(recording, inputs, run) {
  const baseline = inputs.baseline ? await baselineFiles(inputs.baseline, inputs, run.signal) : [];
  /** @type {Reading[]} */
  const paced = [];
  for (const reference of inputs.references) {
    const read = () => readReference(reference, fileFields(inputs.details.references), run.signal);
    paced.push(await about("references", reference.upload.title, read));
  }
  const references = await about("references", "", async () => referenceFiles(inputs, paced));
  await about("recording", recording.title, () => checkReadable(recording, true));
  run.signal.throwIfAborted();
  const fields = {
    ...fileFields(inputs.details.recording),
    model: inputs.model,
    onset_ms: inputs.onsetMs,
    shape: inputs.shape ?? "",
    calibrated: inputs.calibrated || "",
    assume_ventricular: inputs.assumeVentricular || "",
    all_shapes: inputs.allShapes || "",
  };
  const submission = invertFiles([...recording.files, ...references], fields, baseline).catch((error) => {
    throw error instanceof ProblemError && error.isAboutInput
      ? blamed(error.problem, recording, inputs)
      : error;
  });
  const referenceWarnings = paced.flatMap(({ warnings }, index) =>
    warnings.map(({ message }) => `references[${index}]: ${message}`),
  );
  return { ...(await finishedJob(submission, run)), referenceWarnings };
}
