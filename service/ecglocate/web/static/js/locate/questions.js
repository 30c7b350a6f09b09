// Asks for just what a file does not say.

import { button, fill, html, onSubmit, panel } from "../dom.js";
import { modelButton } from "./sources.js";

/** @import { Attributes } from "../dom.js" */

/** @type {Record<string, string | undefined>} */
const LABELS = {
  sample_rate_hz: "Sample rate (Hz)",
  unit: "Unit",
  leads: "Lead names, in the file's order",
  variable: "Array that holds the ECG",
  gain: "Gain (counts per mV)",
  record: "Record (from 0)",
};
/** @type {Record<string, Attributes | undefined>} */
const NUMBERS = {
  sample_rate_hz: { min: 0, step: "any" },
  gain: { min: 0, step: "any" },
  record: { min: 0, step: 1 },
};
// Among the units: the numbers have none, and their gain is asked for instead.
const COUNTS = "raw counts";

/** @param {string} name @param {string[] | undefined} choices */
function fieldInput(name, choices) {
  if (choices) {
    // Nothing is preselected: a wrong guess at the unit would go unnoticed.
    const options = ["", ...choices, ...(name === "unit" ? [COUNTS] : [])].map((choice) =>
      html("option", { value: choice }, choice),
    );
    return html("select", { name, required: true }, ...options);
  }
  const kind = NUMBERS[name] ? { type: "number", ...NUMBERS[name] } : { type: "text", spellcheck: "false" };
  return html("input", { name, required: true, ...kind });
}

/** Answers stay on screen, so that a wrong one can be put right. */
export class FileQuestions {
  #inputs = html("div", { class: "controls" });
  #submit = html("button", { class: "primary" }, "Read the file");
  #note = html("p");
  element = html(
    "form",
    { class: "panel question", hidden: true },
    html("h2", {}, "About this file"),
    this.#note,
    this.#inputs,
  );

  /** @param {Card[]} cards @param {() => void} onAnswer */
  constructor(cards, onAnswer) {
    this.leadSets = [...new Set(cards.map((card) => card.leads.join(", ")))];
    onSubmit(this.element, onAnswer);
  }

  clear() {
    this.element.hidden = true;
    fill(this.#inputs, this.#submit);
  }

  get answers() {
    const given = [...new FormData(this.element)].filter(
      ([name, value]) => name !== "unit" || value !== COUNTS,
    );
    return Object.fromEntries(given.map(([name, value]) => [name, String(value)]));
  }

  /** @param {string} name */
  #input(name) {
    return /** @type {HTMLInputElement | null} */ (this.element.elements.namedItem(name));
  }

  /** @param {string} unit */
  #followUnit(unit) {
    if (unit === COUNTS) this.ask(this.#note.textContent ?? "", ["gain"]);
    else this.#input("gain")?.closest("label")?.remove();
  }

  /** @param {HTMLInputElement | HTMLSelectElement} input */
  #leadShortcuts(input) {
    return this.leadSets.map((leads) => {
      const names = leads.split(", ");
      const use = () => {
        input.value = leads;
      };
      return button(`Use ${names[0]} … ${names.at(-1)}`, use, { title: leads });
    });
  }

  /** @param {string} note @param {string[]} fields @param {Record<string, string[]>} choices */
  ask(note, fields, choices = {}) {
    this.#note.textContent = note;
    const inputs = fields.filter((name) => !this.#input(name)).map((name) => fieldInput(name, choices[name]));
    for (const input of inputs) {
      this.#submit.before(html("label", {}, LABELS[input.name] ?? input.name, input));
      if (input.name === "leads") this.#submit.before(...this.#leadShortcuts(input));
      if (input.name === "unit") input.addEventListener("change", () => this.#followUnit(input.value));
    }
    this.element.hidden = false;
    inputs[0]?.focus();
    return inputs;
  }

  /** @param {string} title The file's. @param {Partial<Problem> & {detail: string}} problem */
  askFor(title, { detail, fields, choices }) {
    const count = detail.match(/it has (\d+)/)?.[1];
    this.ask(
      `${title} leaves this unsaid.${count ? ` It has ${count} channels.` : ""}`,
      fields ?? [],
      choices ?? {},
    );
  }

  /** For a file that was read, but by the wrong scale or as the wrong one of its ECGs. */
  offerOverrides() {
    const note =
      "A gain replaces the file's own scale, and a record picks one of several ECGs. Either may stay empty.";
    for (const input of this.ask(note, ["gain", "record"])) input.required = false;
  }

  /** The file has been read with these answers. */
  settle() {
    this.#note.textContent = "It was read as you say here.";
  }
}

/** @param {Card[]} cards @param {string[]} leads @param {(card: Card) => void} onChoice */
export function modelQuestion(cards, leads, onChoice) {
  const given = new Set(leads.map((lead) => lead.toLowerCase()));
  const suited = cards.filter((card) => card.leads.some((lead) => given.has(lead.toLowerCase())));
  return panel(
    "Which model should be fitted?",
    { class: "question" },
    html("p", {}, "These leads suit several."),
    html(
      "div",
      { class: "examples" },
      ...suited.map((card) => modelButton(card, "Fit", () => onChoice(card))),
    ),
  );
}
