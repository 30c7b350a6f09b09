// Names with their probabilities, as bars.

import { html } from "../dom.js";
import { capitalised, odds } from "../format.js";

const MOST_ROWS = 5;
const LEAST_SHARE = 0.01;

/** @param {string} title @param {{name: string, probability: number}[]} entries Likeliest first. */
export function oddsTable(title, entries) {
  const shown = entries.filter(({ probability }) => entries.length <= 3 || probability >= LEAST_SHARE);
  const rows = shown.slice(0, MOST_ROWS);
  const rest = 1 - rows.reduce((sum, { probability }) => sum + probability, 0);
  if (rest >= LEAST_SHARE / 2) rows.push({ name: "elsewhere", probability: rest });
  const lines = rows.map(({ name, probability }) => {
    const bar = html("i");
    bar.style.width = `${100 * probability}%`;
    return html(
      "tr",
      {},
      html("th", { scope: "row" }, /^[a-z]/.test(name) ? capitalised(name) : name),
      html("td", { class: "meter", "aria-hidden": "true" }, bar),
      html("td", {}, odds(probability)),
    );
  });
  return html("table", { class: "odds" }, html("caption", {}, title), html("tbody", {}, ...lines));
}
