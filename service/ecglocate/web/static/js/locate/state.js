// The one state that Locate is drawn from. It is never changed in place: an edit makes a new one.
//
// It holds what the user gave (`Inputs`) and what the server said. An answer keeps the inputs that it was made
// from, and all that describes it is drawn from those. Where they differ from the forms', it is outdated.

/** @import { Atlas } from "../heart/atlas.js" */
/** @import { Upload } from "./uploads.js" */

/** @typedef {"recording" | "baseline" | "references"} Part Whose files something is about. */
/**
 * @typedef {object} FileDetails What files do not say of themselves, such as their sample rate.
 * @property {Record<string, string>} values By the API's field; a field that is asked for has an entry.
 * @property {Record<string, string[]>} choices
 * @property {number} [channelCount]
 */
/** @typedef {{upload: Upload, position: string[], onsetMs: string}} Reference Its numbers are as they were typed. */
/**
 * @typedef {object} Inputs
 * @property {"origin" | "ischemia"} question
 * @property {string} model Empty for the question's default.
 * @property {boolean} calibrated
 * @property {Upload | null} recording
 * @property {Record<Part, FileDetails>} details
 * @property {string} onsetMs Of one beat that the user picked.
 * @property {number | null} shape The index of a shape that the user picked.
 * @property {boolean} assumeVentricular
 * @property {boolean} allShapes
 * @property {Upload | null} baseline
 * @property {Reference[]} references
 * @property {string} referenceUnit
 */
/**
 * @typedef {object} Answered
 * @property {Inputs} inputs
 * @property {string} jobId
 * @property {Result} result
 * @property {Card} card
 * @property {Atlas | null} atlas
 * @property {Reading} reading Of the recording.
 * @property {string[]} referenceWarnings About the references' files.
 * @property {{positionCm: number[], radiusCm: number}[]} earlier The estimates as the references came.
 * @property {Date} date
 */
/** @typedef {{part: Part, problem: import("../api.js").ProblemError["problem"], title: string}} Refusal */
/**
 * @typedef {object} Progress
 * @property {{upload: Upload, fields: Record<string, string>, reading: Reading} | null} read The recording as read.
 * @property {Answered | null} answer
 * @property {Refusal | null} refusal Why the server would not take the inputs.
 * @property {boolean} isBusy
 * @property {{upload: Upload | null, position: string[], onsetMs: string}} draft The reference that is being typed.
 * @property {{reference: Reference, index: number} | null} removed The last reference to go, for an undo.
 * @property {State | null} previous The state before this recording, for an undo.
 */
/** @typedef {Inputs & Progress} State */

/** @type {FileDetails} */
export const NO_DETAILS = { values: {}, choices: {} };
export const AUTOMATIC_BEAT = { onsetMs: "", shape: null, assumeVentricular: false };
// Among the units: the numbers have none, and their gain is asked for instead.
export const COUNTS = "raw counts";

/** @type {State} */
export const EMPTY = {
  question: "origin",
  model: "",
  calibrated: false,
  recording: null,
  details: { recording: NO_DETAILS, baseline: NO_DETAILS, references: NO_DETAILS },
  ...AUTOMATIC_BEAT,
  allShapes: false,
  baseline: null,
  references: [],
  referenceUnit: "",
  read: null,
  answer: null,
  refusal: null,
  isBusy: false,
  draft: { upload: null, position: ["", "", ""], onsetMs: "" },
  removed: null,
  previous: null,
};

/** Gives the API's fields for what was typed about a file. @param {FileDetails} details */
export function fileFields({ values }) {
  const fields = Object.fromEntries(
    Object.entries(values).filter(([name, value]) => value !== "" && (name !== "unit" || value !== COUNTS)),
  );
  // Spaces part the names only where nothing else does, as a name may hold one.
  const separator = /[,;\t]/.test(fields.leads ?? "") ? /\s*[,;\t]\s*/ : /\s+/;
  if (fields.leads) fields.leads = fields.leads.trim().split(separator).join(", ");
  return fields;
}

/** Finds the card that the inputs ask for. With none, the server goes by the leads.
 * @param {Card[]} cards @param {Inputs} inputs */
export function namedCard(cards, { model, question }) {
  // Ischemia is only ever asked for by a model's name.
  return cards.find((card) =>
    model ? card.name === model : question !== "origin" && card.question === question,
  );
}

/** Gives the inputs that count for this model. The others stay in the state, unused.
 * @param {Card[]} cards @param {Inputs} inputs @returns {Inputs} */
export function effectiveInputs(cards, inputs) {
  const card = namedCard(cards, inputs);
  const asked = card?.question ?? "origin";
  const isOrigin = !card || card.geometry.target === "stimulus";
  return {
    question: inputs.question,
    model: card?.name ?? "",
    calibrated: inputs.calibrated && asked === "tissue",
    recording: inputs.recording,
    details: inputs.details,
    onsetMs: inputs.onsetMs,
    shape: isOrigin ? inputs.shape : null,
    assumeVentricular: inputs.assumeVentricular && isOrigin,
    allShapes: inputs.allShapes && isOrigin,
    baseline: asked === "ischemia" ? inputs.baseline : null,
    references: asked === "origin" ? inputs.references : [],
    referenceUnit: inputs.referenceUnit,
  };
}

/** Gives a text that is equal for inputs that ask the same of the same beat. @param {Inputs} inputs */
export function beatKey({
  model,
  calibrated,
  recording,
  details,
  onsetMs,
  shape,
  assumeVentricular,
  baseline,
}) {
  const files = [
    recording?.id,
    fileFields(details.recording),
    baseline && [baseline.id, fileFields(details.baseline)],
  ];
  return JSON.stringify([files, model, calibrated, onsetMs, shape, assumeVentricular]);
}

/** Gives a text that is equal for inputs with the same references. @param {Inputs} inputs */
export function referencesKey({ references, referenceUnit, details }) {
  const rows = references.map(({ upload, position, onsetMs }) => [upload.id, position, onsetMs]);
  return JSON.stringify(rows.length > 0 && [rows, referenceUnit, fileFields(details.references)]);
}

/** Tells whether the answer is for another beat, model or reading than the forms now ask for.
 * @param {Card[]} cards @param {State} state */
export const isOutdated = (cards, state) =>
  state.answer !== null && beatKey(state.answer.inputs) !== beatKey(effectiveInputs(cards, state));

/** Gives the changes that put one part's details in place.
 * @param {State} state @param {Part} part @param {FileDetails} details @returns {Partial<State>} */
export const withDetails = (state, part, details) => ({ details: { ...state.details, [part]: details } });

/** Gives the changes that ask for more fields, and keep what was typed.
 * @param {State} state @param {Part} part @param {string[]} names @param {Partial<FileDetails>} more */
export function askingFor(state, part, names, { choices = {}, channelCount } = {}) {
  const old = state.details[part];
  return withDetails(state, part, {
    values: { ...old.values, ...Object.fromEntries(names.map((name) => [name, old.values[name] ?? ""])) },
    choices: { ...old.choices, ...choices },
    channelCount: channelCount ?? old.channelCount,
  });
}

/** Starts afresh, as another recording may be another patient's. The question stays, and so does a chosen heart.
 * @param {Card[]} cards @param {State} state @param {Upload} recording @returns {State} */
export function withRecording(cards, state, recording) {
  const example = cards.find(({ name }) => name === recording.example?.model);
  const isHeartChosen = namedCard(cards, state)?.population && !state.recording?.example;
  // A file that could not be read is not worth going back to.
  const previous = state.read || state.answer ? { ...state, previous: null, isBusy: false } : state.previous;
  return {
    ...EMPTY,
    ...(example
      ? withModel(state, example)
      : { question: state.question, model: isHeartChosen ? state.model : "" }),
    referenceUnit: state.referenceUnit,
    recording,
    previous,
  };
}

/** Gives the changes that name a model. A whole heart brings its question, and one tissue leaves it alone.
 * @param {Inputs} inputs @param {Card | undefined} card @returns {Pick<Inputs, "question" | "model">} */
export function withModel({ question }, card) {
  const own = card?.question === "origin" || card?.question === "ischemia" ? card.question : question;
  return { question: own, model: card?.name ?? "" };
}
