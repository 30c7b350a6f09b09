// The references and the estimate in the user's own frame: three views at one scale, along z, y and x.

import { fill, html, svg } from "../dom.js";
import { figure, label, legendEntry, svgCanvas, symbol } from "../draw/marks.js";
import { significant } from "../format.js";
import { heatOver } from "../heart/colours.js";
import { between, roundStep, ticks } from "../numbers.js";
import { CM_IN } from "./position.js";

/** @import { Pixel } from "../draw/marks.js" */
/** @import { Ball } from "./position.js" */
/** @typedef {Match & {position_cm: number[]}} Point */

const SIZE = 220;
const MARGIN = 16;
// Room for the axes' numbers, to the left and below.
const [LEFT, BOTTOM] = [32, 16];
const LEAST_SPAN_CM = 2;
// A match below this is as good as none, and has no colour.
const POOR_MATCH = 0.7;
// A reference that is left out may lie ten times as far away. From this ratio on, the rest get a close-up.
const CLOSE_UP_RATIO = 2.5;
const PLANES = [
  [0, 1],
  [0, 2],
  [1, 2],
];

/** Finds the cube that holds the points and the estimate's ball. @param {Point[]} points @param {Ball | null} estimate */
function boundingCube(points, estimate) {
  const balls = [
    ...points.map((one) => ({ positionCm: one.position_cm, radiusCm: 0 })),
    ...(estimate ? [estimate] : []),
  ];
  const rangesCm = [0, 1, 2].map((axis) => [
    Math.min(...balls.map((ball) => ball.positionCm[axis] - ball.radiusCm)),
    Math.max(...balls.map((ball) => ball.positionCm[axis] + ball.radiusCm)),
  ]);
  const spanCm = Math.max(LEAST_SPAN_CM, ...rangesCm.map(([low, high]) => high - low));
  return { middleCm: rangesCm.map((range) => between(range, 0.5)), spanCm };
}

/** @param {Point} point @param {Pixel} pixel */
function referenceDot({ index, correlation, left_out }, [cx, cy]) {
  const colour = left_out ? "#fff" : heatOver((0.6 * (correlation - POOR_MATCH)) / (1 - POOR_MATCH));
  return svg(
    "g",
    { class: left_out ? "paced outlier" : "paced" },
    svg("circle", { cx, cy, r: 8, fill: colour }),
    label(String(index + 1), [cx, cy], "small strong"),
  );
}

/** @param {Point[]} points @param {Ball | null} estimate @param {Ball[]} earlier @param {string} unit */
function threeViews(points, estimate, earlier, unit) {
  const { middleCm, spanCm } = boundingCube(points, estimate);
  const pixelsPerCm = (SIZE - 2 * MARGIN) / spanCm;
  const reachCm = SIZE / 2 / pixelsPerCm;
  /** @param {number} valueCm @param {number} axis */
  const offset = (valueCm, axis) => (valueCm - middleCm[axis]) * pixelsPerCm;
  /** @param {number} axis */
  const ruled = (axis) =>
    ticks(middleCm[axis] - 0.95 * reachCm, middleCm[axis] + 0.95 * reachCm, roundStep(spanCm / 2.2)).map(
      (atCm) => ({
        offset: offset(atCm, axis),
        text: significant(atCm / CM_IN[unit], 6),
      }),
    );

  const figures = PLANES.map(([across, up]) => {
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
      `M0 0H${SIZE}V${SIZE}H0z`,
      ...ruled(across).map((tick) => `M${SIZE / 2 + tick.offset} 0V${SIZE}`),
      ...ruled(up).map((tick) => `M0 ${SIZE / 2 - tick.offset}H${SIZE}`),
    ];
    // An inner picture clips the earlier regions at its edge.
    const plot = svg(
      "svg",
      { x: LEFT, width: SIZE, height: SIZE },
      svg("path", { class: "rule", d: rules.join("") }),
      ...earlier.map((ball) => circle(ball, "earlier")),
      estimate && circle(estimate, "region"),
      ...points.map((point) => referenceDot(point, pixelAt(point.position_cm))),
      estimate && symbol({ kind: "estimate" }, pixelAt(estimate.positionCm)),
    );
    const caption = `${"xyz"[across]} →, ${"xyz"[up]} ↑, in ${unit}`;
    const drawing = svgCanvas(
      "frame",
      LEFT + SIZE + 8,
      SIZE + BOTTOM,
      `The references and the estimate: ${caption}`,
    );
    fill(
      drawing,
      plot,
      ...ruled(across).map((tick) =>
        label(tick.text, [LEFT + SIZE / 2 + tick.offset, SIZE + BOTTOM / 2], "tick across"),
      ),
      ...ruled(up).map((tick) => label(tick.text, [LEFT - 3, SIZE / 2 - tick.offset], "tick end")),
    );
    return figure(caption, drawing);
  });
  return html("div", { class: "frames" }, ...figures);
}

/** @param {Match[]} matches @param {Ball | null} estimate @param {Ball[]} earlier @param {string} unit */
export function frameDrawing(matches, estimate, earlier, unit) {
  const points = matches.flatMap(({ position_cm, ...match }) =>
    position_cm ? [{ ...match, position_cm }] : [],
  );
  if (points.length === 0) return null;
  const kept = points.filter((one) => !one.left_out);
  const isCrowded =
    boundingCube(points, estimate).spanCm > CLOSE_UP_RATIO * boundingCube(kept, estimate).spanCm;
  const legend = html(
    "ul",
    { class: "legend" },
    legendEntry(
      "reference: redder matches better",
      svg("circle", { class: "swatch", r: 7, fill: heatOver(0.5) }),
    ),
    kept.length < points.length &&
      legendEntry("left out", svg("g", { class: "paced outlier" }, svg("circle", { r: 7, fill: "#fff" }))),
    estimate && legendEntry("estimate", symbol({ kind: "estimate" }, [0, 0])),
    estimate && legendEntry("95% region", svg("circle", { class: "region", r: 9 })),
    earlier.length > 0 && legendEntry("with fewer references", svg("circle", { class: "earlier", r: 9 })),
  );
  return html(
    "div",
    {},
    threeViews(points, estimate, earlier, unit),
    isCrowded && html("p", { class: "note" }, "Closer, without what was left out:"),
    isCrowded && threeViews(kept, estimate, earlier, unit),
    legend,
  );
}
