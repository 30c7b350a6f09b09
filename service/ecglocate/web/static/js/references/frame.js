// The references and the estimate in the user's own frame: three views at one scale, along z, y and x.

import { fill, html, svg } from "../dom.js";
import { canvasOf, figure, label, legendEntry, symbol } from "../draw/marks.js";
import { significant } from "../format.js";
import { heatOver } from "../heart/colours.js";
import { between, roundStep, ticks } from "../numbers.js";

/** @import { Pixel } from "../draw/marks.js" */
/** @typedef {{positionCm: number[], radiusCm: number}} Ball */
/** @typedef {{positionCm: number[], correlation?: number, isOutlier: boolean}} Point */

const SIZE = 220;
const MARGIN = 16;
const LEAST_SPAN_CM = 2;
// A match below this is as good as none, and has no colour.
const POOR_MATCH = 0.7;

/** @param {Point[]} points @param {Ball | null} estimate @param {Ball[]} earlier */
export function frameDrawing(points, estimate, earlier) {
  // An outlier may lie ten times as far out, and would shrink the rest to a dot.
  const balls = [
    ...points.filter((one) => !one.isOutlier).map(({ positionCm }) => ({ positionCm, radiusCm: 0 })),
    ...(estimate ? [estimate] : []),
  ];
  const rangesCm = [0, 1, 2].map((axis) => [
    Math.min(...balls.map((ball) => ball.positionCm[axis] - ball.radiusCm)),
    Math.max(...balls.map((ball) => ball.positionCm[axis] + ball.radiusCm)),
  ]);
  const spanCm = Math.max(LEAST_SPAN_CM, ...rangesCm.map(([low, high]) => high - low));
  const pixelsPerCm = (SIZE - 2 * MARGIN) / spanCm;
  const stepCm = roundStep(spanCm / 3);
  /** @param {number} valueCm @param {number} axis */
  const offset = (valueCm, axis) => (valueCm - between(rangesCm[axis], 0.5)) * pixelsPerCm;
  /** @param {number} axis */
  const ruled = (axis) =>
    ticks(rangesCm[axis][0] - spanCm, rangesCm[axis][1] + spanCm, stepCm).map((at) => offset(at, axis));

  const figures = [
    [0, 1],
    [0, 2],
    [1, 2],
  ].map(([across, up]) => {
    /** @param {number[]} pointCm @returns {Pixel} */
    const pixelAt = (pointCm) => [
      SIZE / 2 + offset(pointCm[across], across),
      SIZE / 2 - offset(pointCm[up], up),
    ];
    /** @param {Ball} ball @param {string} name */
    const circle = ({ positionCm, radiusCm }, name) => {
      const [cx, cy] = pixelAt(positionCm);
      return svg("circle", { class: name, cx, cy, r: radiusCm * pixelsPerCm });
    };
    const rules = [
      ...ruled(across).map((x) => `M${SIZE / 2 + x} 0V${SIZE}`),
      ...ruled(up).map((y) => `M0 ${SIZE / 2 - y}H${SIZE}`),
    ];
    const dots = points.map(({ positionCm, correlation = 0, isOutlier }, index) => {
      const [cx, cy] = pixelAt(positionCm);
      const colour = isOutlier ? "#fff" : heatOver((0.6 * (correlation - POOR_MATCH)) / (1 - POOR_MATCH));
      return svg(
        "g",
        { class: isOutlier ? "paced outlier" : "paced" },
        svg("circle", { cx, cy, r: 8, fill: colour }),
        label(String(index + 1), [cx, cy], "small strong"),
      );
    });
    const caption = `${"xyz"[across]} →, ${"xyz"[up]} ↑`;
    const drawing = canvasOf("frame", SIZE, SIZE, `The references and the estimate: ${caption}`);
    fill(
      drawing,
      svg("path", { class: "rule", d: rules.join("") }),
      ...earlier.map((ball) => circle(ball, "earlier")),
      estimate && circle(estimate, "region"),
      ...dots,
      estimate && symbol({ kind: "estimate" }, pixelAt(estimate.positionCm)),
    );
    return figure(caption, drawing);
  });
  const legend = html(
    "ul",
    { class: "legend" },
    legendEntry(
      "reference: redder matches better",
      svg("circle", { class: "swatch", r: 7, fill: heatOver(0.5) }),
    ),
    estimate && legendEntry("estimate", symbol({ kind: "estimate" }, [0, 0])),
    estimate && legendEntry("95% region", svg("circle", { class: "region", r: 9 })),
    earlier.length > 0 && legendEntry("with fewer references", svg("circle", { class: "earlier", r: 9 })),
    html("li", {}, `grid: ${significant(10 * stepCm)} mm`),
  );
  return html("div", {}, html("div", { class: "frames" }, ...figures), legend);
}
