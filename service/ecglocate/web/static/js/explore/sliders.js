// A slider for each way that a site can move, which is also how the keyboard moves it.

import { html } from "../dom.js";
import { Wall } from "../draw/wall.js";
import { fixed } from "../format.js";
import { between, radians } from "../numbers.js";

/** @import { OnMove } from "../draw/marks.js" */
/**
 * @typedef {object} Chart Sliders run from 0 to 1, and all their positions lie in the domain.
 * @property {{name: string, text: (share: number) => string}[]} axes
 * @property {(shares: number[]) => Site} site
 * @property {(site: Site) => number[]} shares
 */

/** @param {Card["parameters"]} parameters @returns {Chart} */
function boxChart(parameters) {
  /** @param {number} axis @param {number} share */
  const value = (axis, share) => between([parameters[axis].lower, parameters[axis].upper], share);
  return {
    axes: parameters.map(({ name, unit }, axis) => ({
      name,
      text: (share) => `${fixed(value(axis, share), 2)} ${unit}`,
    })),
    site: (shares) =>
      Object.fromEntries(parameters.map(({ name }, axis) => [name, value(axis, shares[axis])])),
    shares: (site) => parameters.map(({ name, lower, upper }) => (site[name] - lower) / (upper - lower)),
  };
}

/** @param {Wall} wall @returns {Chart} */
function wallChart(wall) {
  const latitudes = wall.domain.latitudes_rad;
  /** @param {number} share */
  const text = (share) => `${Math.round(100 * share)}%`;
  return {
    axes: [
      { name: "Around", text: (share) => `${Math.round(360 * share)}°` },
      { name: "Apex to base", text },
      { name: "Endo to epi", text },
    ],
    site: ([turns, height, depth]) =>
      wall.site({ azimuth: radians(360 * turns), latitude: between(latitudes, height), depth }),
    shares(site) {
      const { azimuth, latitude, depth } = wall.point(site);
      return [
        (azimuth / radians(360) + 1) % 1,
        (latitude - latitudes[0]) / (latitudes[1] - latitudes[0]),
        depth,
      ];
    },
  };
}

/** @param {Card} card @param {OnMove} onMove */
export function siteSliders(card, onMove) {
  const chart =
    card.domain.kind === "wall" ? wallChart(new Wall(card.domain, card)) : boxChart(card.parameters);
  // Kept apart from the inputs, whose steps would round a dragged site.
  let shares = chart.axes.map(() => 0.4);
  const rows = chart.axes.map(({ name, text }, axis) => {
    const input = html("input", { type: "range", min: 0, max: 1, step: 0.005, "aria-label": name });
    const output = html("span", { "aria-hidden": "true" });
    const refresh = () => {
      input.value = String(shares[axis]);
      output.textContent = text(shares[axis]);
      input.setAttribute("aria-valuetext", output.textContent);
    };
    input.addEventListener("input", () => {
      shares[axis] = input.valueAsNumber;
      refresh();
      onMove(chart.site(shares));
    });
    refresh();
    return { element: html("label", {}, html("span", {}, name), input, output), refresh };
  });
  return {
    element: html("div", { class: "sliders" }, ...rows.map((row) => row.element)),
    first: chart.site(shares),
    /** @param {Site} site */
    follow(site) {
      shares = chart.shares(site);
      for (const row of rows) row.refresh();
    },
  };
}
