// The estimate magnified, for error bars too small to see in the tissue.

import { fill, svg } from "../dom.js";
import { millimetres } from "../format.js";
import { dot, offsetCm, roundStep } from "../numbers.js";
import { figure, label, markedToScale, svgCanvas } from "./marks.js";

/** @import { Pixel, Scene } from "./marks.js" */

const WIDTH = 170;
const HEIGHT = 150;
const [CENTRE_X, CENTRE_Y, REACH] = [WIDTH / 2, 66, 54];
// 95% of a plane Gaussian lies within so many standard deviations.
const DEVIATIONS_95 = Math.sqrt(-2 * Math.log(0.05));

/** The covariance, seen in the plane of two directions.
 * @param {Uncertainty} uncertainty @param {number[][]} plane @param {number} pixelsPerCm */
function ellipse({ parameters, covariance }, plane, pixelsPerCm) {
  const [across, up] = plane.map((direction) =>
    parameters.map((name) => direction[["x", "y", "z"].indexOf(name)] ?? 0),
  );
  /** @param {number[]} one @param {number[]} other */
  const product = (one, other) =>
    dot(
      one,
      covariance.map((row) => dot(row, other)),
    );
  const [acrossCm2, upCm2, mixedCm2] = [product(across, across), product(up, up), product(across, up)];
  const gapCm2 = Math.hypot((acrossCm2 - upCm2) / 2, mixedCm2);
  const [rx, ry] = [gapCm2, -gapCm2].map(
    (gap) => DEVIATIONS_95 * pixelsPerCm * Math.sqrt(Math.max((acrossCm2 + upCm2) / 2 + gap, 0)),
  );
  const degrees = (-90 / Math.PI) * Math.atan2(2 * mixedCm2, acrossCm2 - upCm2);
  return svg("ellipse", {
    class: "covariance",
    rx,
    ry,
    transform: `translate(${CENTRE_X} ${CENTRE_Y}) rotate(${degrees})`,
  });
}

/** @param {Card} card @param {Scene} scene @param {Uncertainty} uncertainty */
export function closeUp(card, scene, uncertainty) {
  const isWall = card.domain.kind === "wall";
  const azimuth = isWall ? Math.atan2(scene.focus.y, scene.focus.x) : 0;
  const plane = [[Math.cos(azimuth), Math.sin(azimuth), 0], isWall ? [0, 0, 1] : [0, 1, 0]];
  /** @param {Site} site */
  const inPlaneCm = (site) => plane.map((direction) => dot(direction, offsetCm(scene.focus, site)));
  const marks = scene.marks.filter(({ kind }) => kind === "estimate" || kind === "truth");
  const reachCm = Math.max(
    uncertainty.radius_95_cm,
    ...marks.map(({ site }) => Math.hypot(...inPlaneCm(site))),
    1e-6,
  );
  const pixelsPerCm = REACH / reachCm;
  /** @param {Site} site @returns {Pixel} */
  const project = (site) => [
    CENTRE_X + inPlaneCm(site)[0] * pixelsPerCm,
    CENTRE_Y - inPlaneCm(site)[1] * pixelsPerCm,
  ];
  const barCm = roundStep(reachCm);
  const [region, ...symbols] = markedToScale({ ...scene, marks }, project, pixelsPerCm);
  const drawing = svgCanvas("closeup", WIDTH, HEIGHT, "The estimate and its 95% region, magnified");
  fill(
    drawing,
    region,
    ellipse(uncertainty, plane, pixelsPerCm),
    ...symbols,
    svg("path", { class: "bar", d: `M12 ${HEIGHT - 13}h${barCm * pixelsPerCm}` }),
    label(millimetres(barCm), [18 + barCm * pixelsPerCm, HEIGHT - 13], "start"),
  );
  return figure(`Close-up${isWall ? " of the section" : ""}; the ellipse is the covariance`, drawing);
}
