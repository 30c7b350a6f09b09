// The colours of probability: bare muscle for none, then yellow through red, darker as it rises.

import { html } from "../dom.js";
import { between, clamp, steps } from "../numbers.js";

export const LEFT_MUSCLE = [236, 224, 219];
export const RIGHT_MUSCLE = [213, 223, 234];
const STOPS = [
  [255, 240, 170],
  [254, 204, 92],
  [250, 141, 60],
  [222, 60, 36],
  [150, 10, 44],
];
// Below this share of the peak, the muscle's own colour shows through.
const OPAQUE_FROM = 0.18;

/** Red, green, blue and opacity. @param {number} share Of the highest probability. */
export function heatColour(share) {
  const position = clamp(share, 0, 1) * (STOPS.length - 1);
  const stop = Math.min(Math.floor(position), STOPS.length - 2);
  const colour = STOPS[stop].map((value, at) => between([value, STOPS[stop + 1][at]], position - stop));
  return [...colour, clamp(share / OPAQUE_FROM, 0, 1)];
}

/** As CSS. @param {number} share */
export function heatOver(share, muscle = LEFT_MUSCLE) {
  const heat = heatColour(share);
  return `rgb(${muscle.map((value, at) => Math.round(between([value, heat[at]], heat[3]))).join(" ")})`;
}

export function heatLegend() {
  const bar = html("span", { class: "scale" });
  bar.style.background = `linear-gradient(to right, ${steps(0, 1, 10).map((share) => heatOver(share))})`;
  return html("li", {}, "unlikely", bar, "likeliest");
}
