// A model's card: what it takes, its limits and its measured accuracy.

import { factList, html, list, panel } from "./dom.js";
import { percent, significant } from "./format.js";

/** @type {[RegExp, string][]} Cards name their test conditions in the simulator's shorthand. */
const CONDITIONS = [
  [/^(spoiled|augmented)/, "with simulated noise, wander and filters"],
  [/(second|third)-population/, "a $1 population, with physics unlike the training's"],
];

/** @param {string} name */
const plainCondition = (name) => CONDITIONS.reduce((text, [from, to]) => text.replace(from, to), name);

/** @param {Card} card */
export const cardLink = (card) => html("a", { href: `#models/${card.name}` }, "Accuracy and limits");

/** @param {string} name @param {Errors} errors @param {number | null} coverage */
function errorRow(name, errors, coverage = null) {
  const cells = [
    String(errors.cases),
    ...[errors.median_mm, errors.p95_mm, errors.max_mm].map((errorMm) => significant(errorMm)),
    coverage === null ? "–" : percent(coverage),
  ];
  return html("tr", {}, html("th", { scope: "row" }, name), ...cells.map((cell) => html("td", {}, cell)));
}

/** @param {string} title @param {HTMLElement[]} rows */
function rowGroup(title, rows) {
  const heading = html("tr", {}, html("th", { scope: "rowgroup", colspan: 6 }, title));
  return rows.length > 0 && html("tbody", {}, heading, ...rows);
}

/** @param {Condition} condition */
const conditionRow = ({ name, localisation, coverage }) =>
  errorRow(plainCondition(name), localisation, coverage);

/** @param {Accuracy} accuracy @param {boolean} isPopulation */
function accuracyTable(accuracy, isPopulation) {
  const columns = ["Error in mm", "Cases", "Median", "95th pct.", "Largest", "Coverage"];
  const best = [errorRow("position", accuracy.localisation)];
  if (accuracy.radius) best.push(errorRow("radius", accuracy.radius));
  const table = html(
    "table",
    {},
    html("thead", {}, html("tr", {}, ...columns.map((column) => html("th", { scope: "col" }, column)))),
    rowGroup(
      isPopulation ? "Unseen bodies" : "Best case: the model's own mesh, no noise, calibrated fit",
      best,
    ),
    rowGroup("Imperfect recordings", accuracy.imperfect_recordings.map(conditionRow)),
    rowGroup("Model mismatch", accuracy.model_mismatch.map(conditionRow)),
  );
  const note =
    "Measured on simulations that no training saw. Coverage is the share of stated 95% radii that held the " +
    `truth. The network's ECG differs from the simulator's by an NRMSE of ${significant(accuracy.nrmse)}.`;
  return html("div", {}, html("div", { class: "scrolls" }, table), html("p", { class: "note" }, note));
}

/** @param {string} text With names of the API between backticks. */
const withCode = (text) =>
  html("span", {}, ...text.split("`").map((part, at) => (at % 2 ? html("code", {}, part) : part)));

/** Lists the card's headline figures, those from real recordings first. @param {Card} card */
function headlines(card) {
  const groups = /** @type {const} */ ([
    ["real", "On real recordings"],
    ["simulated", "On simulations"],
  ]);
  return groups.flatMap(([source, title]) => {
    const texts = (card.headlines ?? [])
      .filter((one) => one.measured_on === source)
      .map(({ text }) => withCode(text));
    if (texts.length > 0) return [html("h3", {}, title), list(texts)];
    return source === "real" && card.population
      ? [html("h3", {}, title), html("p", {}, "This card gives no figure from real recordings.")]
      : [];
  });
}

/** @param {Card} card */
function accuracyPart(card) {
  if (!card.accuracy)
    return html(
      "p",
      {},
      "Its errors have not been measured. ",
      html("code", {}, "ecglocate evaluate"),
      " does that.",
    );
  const errors = accuracyTable(card.accuracy, Boolean(card.population));
  return card.headlines?.length
    ? html("details", {}, html("summary", {}, "Errors under each simulated condition"), errors)
    : errors;
}

/** @param {Card} card */
function modelPanel(card) {
  const bounds = card.parameters.map(
    ({ name, lower, upper, unit }) =>
      `${name} from ${significant(lower, 3)} to ${significant(upper, 3)} ${unit}`,
  );
  const about = html(
    "div",
    {},
    html("p", {}, card.summary),
    html("h3", {}, "Limits"),
    list(card.limits),
    factList([
      ["Finds", bounds.join("; ")],
      ["Leads", `${card.leads.join(", ")}; at least ${card.minimum_leads} independent`],
      ["Beat", `${card.duration_ms} ms at ${card.sample_rate_hz} Hz`],
      ["Trained on", `${card.provenance.training_runs} simulations`],
      ["Outside data", card.credits?.join(" ")],
      ["Chosen", card.population && withCode(card.population.rule)],
      ["Version", card.version],
    ]),
  );
  const trust = html("div", { class: "trust" }, ...headlines(card), accuracyPart(card));
  const attributes = { id: `model-${card.name}`, class: "model", tabindex: -1 };
  return panel(card.name, attributes, html("div", { class: "halves" }, about, trust));
}

/** Makes a panel for each model. The paper's are folded away behind the whole hearts. @param {Card[]} cards */
export function modelPanels(cards) {
  const [hearts, tissues] = [true, false].map((isHeart) =>
    cards.filter((card) => Boolean(card.population) === isHeart).map(modelPanel),
  );
  if (hearts.length === 0 || tissues.length === 0) return [...hearts, ...tissues];
  const summary = html("summary", {}, "The paper's models, and others of one tissue");
  return [
    ...hearts,
    html("details", { class: "folded" }, summary, html("div", { class: "view" }, ...tissues)),
  ];
}
