// ECGs laid over each other, lead by lead, on one scale.

import { html, svg } from "../dom.js";
import { significant } from "../format.js";
import { roundStep, ticks } from "../numbers.js";
import { legendEntry } from "./marks.js";
import { tracePath } from "./trace.js";

/** @typedef {{name: string, style: "recorded" | "fitted" | "model" | "reference" | "level", ecg: Ecg}} Layer */

const WIDTH = 160;
const HEIGHT = 100;

/**
 * @param {Layer[]} layers In mV, with the same leads and clock; the last is on top.
 * @param {number[]} rangeMv
 * @param {{bandMs?: number[], noteOf?: (lead: string) => Element}} extras A stretch to shade, and a note in each lead.
 */
export function leadGrid(layers, rangeMv, { bandMs, noteOf } = {}) {
  const { leads, samples, sample_rate_hz } = layers[0].ecg;
  const lastIndex = Math.max(samples[0].length - 1, 1);
  const durationMs = (1000 * lastIndex) / sample_rate_hz;
  const spanMv = rangeMv[1] - rangeMv[0] || 1;
  const [lowMv, highMv] = [rangeMv[0] - 0.05 * spanMv, rangeMv[0] + 1.05 * spanMv];
  /** @param {number} valueMv */
  const yOf = (valueMv) => (HEIGHT * (highMv - valueMv)) / (highMv - lowMv);
  const [stepMs, stepMv] = [roundStep(durationMs / 4), roundStep(spanMv / 3)];
  const rules = [
    ...ticks(0, durationMs, stepMs).map((timeMs) => `M${(WIDTH * timeMs) / durationMs} 0V${HEIGHT}`),
    ...ticks(lowMv, highMv, stepMv).map((valueMv) => `M0 ${yOf(valueMv)}H${WIDTH}`),
  ].join("");

  const cells = leads.map((lead, row) => {
    const traces = layers.map(({ style, ecg }) => {
      const d = tracePath(ecg.samples[row], (index) => (WIDTH * index) / lastIndex, yOf, 600);
      return svg("path", { class: `trace ${style}`, d });
    });
    const plot = svg(
      "svg",
      { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, preserveAspectRatio: "none", "aria-hidden": "true" },
      bandMs &&
        svg("rect", {
          class: "band",
          x: (WIDTH * bandMs[0]) / durationMs,
          width: (WIDTH * (bandMs[1] - bandMs[0])) / durationMs,
          height: HEIGHT,
        }),
      svg("path", { class: "grid", d: rules }),
      svg("path", { class: "zero", d: `M0 ${yOf(0)}H${WIDTH}` }),
      ...traces,
    );
    return html("div", { class: "lead" }, plot, html("span", {}, lead), noteOf?.(lead));
  });
  const names = layers.map(({ name }) => name).join(" and ");
  const layout = leads.length % 3 === 0 ? "threes" : "pairs";
  return html(
    "div",
    { class: "overlay" },
    html(
      "div",
      {
        class: `leads ${layout}`,
        role: noteOf ? "group" : "img",
        "aria-label": `${names}: ${leads.join(", ")}`,
      },
      ...cells,
    ),
    html(
      "ul",
      { class: "legend" },
      ...layers.map(({ name, style }) =>
        legendEntry(name, svg("path", { class: `trace ${style}`, d: "M-12 0h24" })),
      ),
      html("li", {}, `grid: ${significant(stepMs)} ms × ${significant(stepMv)} mV`),
    ),
  );
}
