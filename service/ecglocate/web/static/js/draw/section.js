// A cut along the long axis, which shows depth in the wall. Marks near its plane are turned into it.

import { fill, svg } from "../dom.js";
import { significant } from "../format.js";
import { between, radians, roundStep, steps } from "../numbers.js";
import { figure, label, line, markedToScale, svgCanvas } from "./marks.js";
import { onDrag } from "./pointer.js";

/** @import { Drawing, OnMove, Pixel, Scene } from "./marks.js" */
/** @import { Wall } from "./wall.js" */

const WIDTH = 140;
const HEIGHT = 310;
const AXIS_X = 14;
// A mark further round the wall would seem to lie beside the estimate.
const NEAR_RAD = radians(20);

/** @param {Wall} wall @param {OnMove} [onMove] @returns {Drawing} */
export function sectionDrawing(wall, onMove) {
  const [topCm, bottomCm] = wall.heightsCm;
  const middleCm = between(wall.heightsCm, 0.5);
  const pixelsPerCm = Math.min((HEIGHT - 60) / (topCm - bottomCm), (WIDTH - 2 * AXIS_X) / wall.outerRadiusCm);
  /** @param {Site} site @returns {Pixel} */
  const project = ({ x, y, z }) => [
    AXIS_X + Math.hypot(x, y) * pixelsPerCm,
    HEIGHT / 2 - (z - middleCm) * pixelsPerCm,
  ];
  const [apical, basal] = wall.domain.latitudes_rad;
  /** From the apex up. @param {number} depth */
  const shell = (depth) =>
    steps(apical, basal, 40).map((latitude) => project(wall.site({ latitude, depth, azimuth: 0 })));
  const [inner, outer] = [shell(0), shell(1).reverse()];
  const [innerTop, outerTop] = [inner[inner.length - 1], outer[0]];
  const barCm = roundStep(45 / pixelsPerCm);
  const barStart = WIDTH - 12 - barCm * pixelsPerCm;

  const drawing = svgCanvas("section", WIDTH, HEIGHT, "A section through the wall, along the long axis");
  const layer = svg("g");
  drawing.append(
    svg("path", { class: "axis", d: `M${AXIS_X} 22V${HEIGHT - 22}` }),
    svg("path", { class: "tissue", d: `${line([...inner, ...outer])}z` }),
    ...steps(0, 1, wall.layerCount)
      .slice(1, -1)
      .map((depth) => svg("path", { class: "rule", d: line(shell(depth)) })),
    label("endo", [innerTop[0] - 6, innerTop[1] + 4], "end"),
    label("epi", [outerTop[0] + 4, outerTop[1] - 9]),
    svg("path", { class: "bar", d: `M${barStart} ${HEIGHT - 28}H${WIDTH - 12}` }),
    label(`${significant(barCm)} cm`, [(barStart + WIDTH - 12) / 2, HEIGHT - 17]),
    layer,
  );
  /** @type {Site} */
  let focus = {};
  if (onMove) {
    onDrag(drawing, () => {
      const { azimuth } = wall.point(focus);
      return ([x, y]) => {
        const inPlane = {
          x: Math.max(x - AXIS_X, 0) / pixelsPerCm,
          y: 0,
          z: middleCm - (y - HEIGHT / 2) / pixelsPerCm,
        };
        onMove(wall.site({ ...wall.point(inPlane), azimuth }));
      };
    });
  }

  /** @param {Scene} scene */
  function show(scene) {
    focus = scene.focus;
    const azimuth = Math.atan2(focus.y, focus.x);
    const marks = scene.marks.filter(
      ({ site }) => Math.cos(Math.atan2(site.y, site.x) - azimuth) > Math.cos(NEAR_RAD),
    );
    fill(layer, ...markedToScale({ ...scene, marks }, project, pixelsPerCm));
  }
  return { element: figure("Depth in the wall", drawing), show };
}
