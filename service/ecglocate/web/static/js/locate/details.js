// The form that asks for just what a file does not say. Its values stay on screen, to be put right.

import { button, edited, fill, html, onSubmit, showValue, whenChanged } from "../dom.js";
import { AUTOMATIC_BEAT, COUNTS, fileFields, withDetails } from "./state.js";

/** @import { Attributes } from "../dom.js" */
/** @import { Session } from "./session.js" */
/** @import { FileDetails, Part, State } from "./state.js" */

/** @type {Record<string, string | undefined>} */
const LABELS = {
  sample_rate_hz: "Sample rate (Hz)",
  unit: "Unit",
  leads: "Lead names, in the file's order",
  variable: "Array that holds the ECG",
  gain: "Gain (counts per mV)",
  record: "Record",
};
/** @type {Record<string, Attributes | undefined>} */
const NUMBERS = {
  sample_rate_hz: { min: 0, step: "any" },
  gain: { min: 0, step: "any" },
  record: { min: 1, step: 1 },
};
// Most machines store only the independent leads.
const EIGHT_LEADS = "I, II, V1, V2, V3, V4, V5, V6";
const TITLES = {
  recording: "About this file",
  baseline: "About the baseline's file",
  references: "About the references' files",
};

/** Names a record as the page does: by its file, or counted from 1. @param {FileDetails} details @param {string} value */
export function recordName({ choices }, value) {
  const name = choices.record?.[Number(value)];
  return name === undefined || name === value ? String(Number(value) + 1) : name;
}

/** @param {string} name @param {FileDetails} details */
function fieldControl(name, details) {
  const choices = details.choices[name];
  if (!choices) {
    const kind = NUMBERS[name] ? { type: "number", ...NUMBERS[name] } : { type: "text", spellcheck: "false" };
    return html("input", { name, ...kind });
  }
  const options = [...choices, ...(name === "unit" ? [COUNTS] : [])].map((choice, index) =>
    name === "record"
      ? html("option", { value: index }, recordName(details, String(index)))
      : html("option", { value: choice }, choice),
  );
  // Nothing is preselected: a wrong guess at the unit would go unnoticed.
  return html("select", { name }, html("option"), ...options);
}

/** The API counts records from 0, and a typed one counts from 1.
 * @param {HTMLInputElement | HTMLSelectElement} control @param {string} value @param {1 | -1} step */
const recounted = (control, value, step) =>
  control.name === "record" && control.type === "number" && value ? String(Number(value) + step) : value;

/** Makes the form for one part's files. @param {Session} session @param {Part} part */
export function detailsForm(session, part) {
  const note = html("p");
  const fields = html("div", { class: "fields" });
  const submit = html("button", { class: "primary" }, "Read the file");
  const element = html(
    "form",
    { class: "panel question", "aria-label": TITLES[part] },
    html("h2", {}, TITLES[part]),
    note,
    html("div", { class: "controls" }, fields, submit),
  );
  onSubmit(element, () => session.submit());
  const leadSets = [...new Set([...session.cards.map((card) => card.leads.join(", ")), EIGHT_LEADS])];
  /** @type {Map<string, HTMLInputElement | HTMLSelectElement>} */
  const controls = new Map();

  /** @param {string} name @param {string} value */
  function set(name, value) {
    const details = session.state.details[part];
    const values = { ...details.values, [name]: value };
    if (name === "unit" && value === COUNTS) values.gain ??= "";
    else if (name === "unit" && details.values.unit === COUNTS) delete values.gain;
    // Read at another rate or as another record, a picked time is another beat's.
    const beat = part === "recording" ? AUTOMATIC_BEAT : {};
    session.edit({ ...withDetails(session.state, part, { ...details, values }), ...beat });
  }

  /** @param {number | undefined} channelCount */
  function leadShortcuts(channelCount) {
    return leadSets
      .filter((leads) => !channelCount || leads.split(", ").length === channelCount)
      .map((leads) => {
        const names = leads.split(", ");
        const first = leads === EIGHT_LEADS ? "I, II, V1" : names[0];
        return button(`Use ${first} … ${names.at(-1)}`, () => set("leads", leads), { title: leads });
      });
  }

  const drawFields = whenChanged((/** @type {string} */ _layout) => {
    const details = session.state.details[part];
    const focused = [...controls].find(([, control]) => control === document.activeElement)?.[0];
    controls.clear();
    const labelled = Object.keys(details.values).flatMap((name) => {
      const control = fieldControl(name, details);
      controls.set(
        name,
        edited(control, (value) => set(name, recounted(control, value, -1))),
      );
      const label = html("label", {}, LABELS[name] ?? name, control);
      return name === "leads" ? [label, ...leadShortcuts(details.channelCount)] : [label];
    });
    fill(fields, ...labelled);
    controls.get(focused ?? "")?.focus();
  });
  const focusLacking = whenChanged((/** @type {State["refusal"]} */ refusal) => {
    if (refusal?.part === part) controls.get(refusal.problem.fields?.[0] ?? "")?.focus();
  });

  /** @param {State} state */
  function status({ details, refusal, read, answer }) {
    const { channelCount } = details[part];
    if (refusal?.part === part && refusal.problem.fields) {
      if (refusal.problem.code !== "missing_fields")
        return "These files hold several recordings. Choose one.";
      return `${refusal.title} leaves this unsaid.${channelCount ? ` It has ${channelCount} channels.` : ""}`;
    }
    if (part === "references") return "This holds for each reference whose file does not say it.";
    const typed = fileFields(details[part]);
    if (Object.keys(typed).length === 0)
      return "What you give here overrules the file. A field may stay empty.";
    const used = part === "recording" ? read?.fields : answer && fileFields(answer.inputs.details[part]);
    return JSON.stringify(used) === JSON.stringify(typed)
      ? "It was read as you say here."
      : "It has not been read this way yet.";
  }

  /** @param {State} state */
  function draw(state) {
    const { values, choices, channelCount } = state.details[part];
    element.hidden = Object.keys(values).length === 0;
    drawFields(JSON.stringify([Object.keys(values), choices, channelCount]));
    for (const [name, control] of controls) showValue(control, recounted(control, values[name], 1));
    note.textContent = status(state);
    focusLacking(state.refusal);
  }
  return { element, draw };
}
