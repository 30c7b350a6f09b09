// ECGs laid over each other, lead by lead, on one scale.

import { html, svg } from "../dom.js";
import { significant } from "../format.js";
import { roundStep, ticks } from "../numbers.js";
import { legendEntry } from "./marks.js";
import { tracePath } from "./trace.js";

/** @typedef {{name: string, style: "recorded" | "fitted" | "model" | "reference" | "beat" | "earlier-beat", ecg: Ecg}} Layer */

const WIDTH = 160;
const HEIGHT = 100;
// Side by side, one layer starts this many of its lengths after the other.
const GAP_RATIO = 1.08;

/**
 * @param {Layer[]} layers In mV, each from its own time 0. The last is on top, and names the leads.
 * @param {number[]} rangeMv
 * @param {{bandMs?: number[], leadNote?: (lead: string) => Element | false, isSideBySide?: boolean}} extras A stretch to shade,
 * a note in each lead, and whether the layers follow one another in place of overlapping.
 */
export function leadGrid(layers, rangeMv, { bandMs, leadNote, isSideBySide } = {}) {
  const { leads } = layers[layers.length - 1].ecg;
  const lengthsMs = layers.map(
    ({ ecg }) => (1000 * Math.max(ecg.samples[0].length - 1, 1)) / ecg.sample_rate_hz,
  );
  const slotMs = Math.max(...lengthsMs);
  const startsMs = layers.map((_, index) => (isSideBySide ? index * GAP_RATIO * slotMs : 0));
  const durationMs = Math.max(...startsMs) + slotMs;
  const spanMv = rangeMv[1] - rangeMv[0] || 1;
  const [lowMv, highMv] = [rangeMv[0] - 0.05 * spanMv, rangeMv[0] + 1.05 * spanMv];
  /** @param {number} valueMv */
  const toY = (valueMv) => (HEIGHT * (highMv - valueMv)) / (highMv - lowMv);
  const [stepMs, stepMv] = [roundStep(durationMs / 4), roundStep(spanMv / 3)];
  const rules = [
    ...ticks(0, durationMs, stepMs).map((timeMs) => `M${(WIDTH * timeMs) / durationMs} 0V${HEIGHT}`),
    ...ticks(lowMv, highMv, stepMv).map((valueMv) => `M0 ${toY(valueMv)}H${WIDTH}`),
  ].join("");

  const cells = leads.map((lead) => {
    const traces = layers.map(({ style, ecg }, at) => {
      /** @param {number} index */
      const toX = (index) => (WIDTH * (startsMs[at] + (1000 * index) / ecg.sample_rate_hz)) / durationMs;
      const d = tracePath(ecg.samples[ecg.leads.indexOf(lead)] ?? [], toX, toY, 600);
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
      svg("path", { class: "zero", d: `M0 ${toY(0)}H${WIDTH}` }),
      ...traces,
    );
    return html("div", { class: "lead" }, plot, html("span", {}, lead), leadNote?.(lead));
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
        role: leadNote ? "group" : "img",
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
