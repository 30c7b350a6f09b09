// The keyboard's way round a whole heart: by region. Most of its box is blood or lung, so sliders would not do.

import { html } from "../dom.js";
import { capitalised, fixed } from "../format.js";
import { between, positionCm } from "../numbers.js";

/** @import { OnMove } from "../draw/marks.js" */
/** @import { Atlas } from "../heart/atlas.js" */

/** @param {Card} card @param {Atlas} atlas @param {OnMove} onMove */
export function regionControls(card, atlas, onMove) {
  const names = atlas.regions
    .map(({ name }) => name)
    .filter((name) => atlas.sites.some((one) => one.region === name));
  const region = html(
    "select",
    {},
    ...names.map((name) => html("option", { value: name }, capitalised(name))),
  );
  /** @type {Site} */
  let site = Object.fromEntries(
    card.parameters.map((one) => [one.name, between([one.lower, one.upper], 0.5)]),
  );
  const toRegion = () => {
    const [x, y, z] = atlas.middleSite(region.value).position_cm;
    site = { ...site, x, y, z };
    return site;
  };
  region.addEventListener("change", () => onMove(toRegion()));
  const sizes = card.parameters.slice(3).map(({ name, lower, upper, unit }) => {
    const value = site[name];
    const input = html("input", {
      type: "range",
      min: lower,
      max: upper,
      step: 0.05,
      value,
      "aria-label": name,
    });
    const output = html("span", { "aria-hidden": "true" }, `${fixed(value, 2)} ${unit}`);
    input.addEventListener("input", () => {
      site = { ...site, [name]: input.valueAsNumber };
      output.textContent = `${fixed(site[name], 2)} ${unit}`;
      onMove(site);
    });
    return html("label", {}, html("span", {}, capitalised(name)), input, output);
  });
  // An ischemic region in the first, the outflow tract, would show next to nothing.
  if (card.geometry.target === "ischemia")
    region.value = atlas.nearest(atlas.landmarksCm.apex ?? atlas.centreCm).region;
  return {
    element: html(
      "div",
      { class: "sliders" },
      html("label", {}, html("span", {}, "Region"), region),
      ...sizes,
    ),
    first: toRegion(),
    /** @param {Site} next */
    follow(next) {
      site = next;
      region.value = atlas.nearest(positionCm(next)).region;
    },
  };
}
