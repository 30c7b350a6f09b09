// The wall from the apex, flattened. With +x to the right and +y down, the shipped anterior wall is on top.

import { fill, svg } from "../dom.js";
import { between, clamp, radians, steps } from "../numbers.js";
import { figure, label, line, svgCanvas, symbol } from "./marks.js";
import { onDrag } from "./pointer.js";
import { patchOutline } from "./wall.js";

/** @import { Drawing, OnMove, Pixel, Scene } from "./marks.js" */
/** @import { Wall } from "./wall.js" */

const SIZE = 310;
const CENTRE = SIZE / 2;
// At the basal and at the apical rim.
const RADII = [136, 32];
// The standard map's last segment is the apical cap, which a wall with an apical rim lacks.
const CAP_SEGMENT = 17;

/** @param {number[]} place @returns {Pixel} */
function pixelAt([level, azimuth]) {
  const radius = between(RADII, level);
  return [CENTRE + radius * Math.cos(azimuth), CENTRE + radius * Math.sin(azimuth)];
}

/** The last word of each apical segment's name says which side it is. @param {Segment[]} segments */
function sideLabels(segments) {
  const apical = segments.filter((segment) => segment.long_axis[1] === 1);
  return apical.map(({ name, azimuth_deg }) => {
    const degrees = between(azimuth_deg, 0.5);
    const [x, y] = pixelAt([-0.1, radians(degrees)]);
    const upright = degrees + (Math.sin(radians(degrees)) > 0.01 ? -90 : 90);
    return svg("text", { transform: `translate(${x} ${y}) rotate(${upright})` }, name.split(" ").at(-1));
  });
}

/** All of the wall that the ball touches, at any depth. @param {Wall} wall @param {Site} centre @param {number} radiusCm */
function regionOutline(wall, centre, radiusCm) {
  const [first, last] = [radiusCm, -radiusCm].map((offsetCm) => clamp(wall.level(centre.z + offsetCm), 0, 1));
  const rows = steps(0, Math.PI, 64)
    // Closer together at the ends, where the outline turns.
    .map((angle) => between([first, last], (1 - Math.cos(angle)) / 2))
    .map((level) => ({ level, reach: wall.reach(centre, radiusCm, level) }))
    .filter((row) => row.reach > 0);
  if (rows.length === 0) return null;
  const azimuth = Math.atan2(centre.y, centre.x);
  /** @param {typeof rows} side @param {number} sign */
  const half = (side, sign) => [
    ...steps(-1, 1, 48).map((share) => [side[0].level, azimuth + sign * share * side[0].reach]),
    ...side.map(({ level, reach }) => [level, azimuth + sign * reach]),
  ];
  const outline = [...half(rows, 1), ...half([...rows].reverse(), -1)];
  return svg("path", { class: "region", d: `${line(outline.map(pixelAt))}z` });
}

/** @param {Wall} wall @param {OnMove} [onMove] @returns {Drawing} */
export function bullseyeDrawing(wall, onMove) {
  const drawing = svgCanvas("bullseye", SIZE, SIZE, "A bull's-eye map of the wall, seen from the apex");
  const patches = wall.segments.map(({ number, name, long_axis, azimuth_deg }) => {
    const d = `${line(patchOutline(long_axis, azimuth_deg.map(radians)).map(pixelAt))}z`;
    return svg(
      "path",
      { class: "segment", d, "data-segment": number },
      svg("title", {}, `${number}: ${name}`),
    );
  });
  const numbers = wall.segments.map(({ number, long_axis, azimuth_deg }) =>
    label(String(number), pixelAt([between(long_axis, 0.5), radians(between(azimuth_deg, 0.5))])),
  );
  const layer = svg("g");
  fill(
    drawing,
    svg("circle", { class: "tissue", cx: CENTRE, cy: CENTRE, r: RADII[0] }),
    ...patches,
    svg("circle", { class: "cap", cx: CENTRE, cy: CENTRE, r: RADII[1] }),
    label(wall.segments.length === CAP_SEGMENT - 1 ? String(CAP_SEGMENT) : "apex", [CENTRE, CENTRE - 14]),
    label("not", [CENTRE, CENTRE - 1], "small"),
    label("modelled", [CENTRE, CENTRE + 10], "small"),
    ...numbers,
    ...sideLabels(wall.segments),
    layer,
  );
  /** @type {Site} */
  let focus = {};
  if (onMove) {
    onDrag(drawing, () => {
      const { depth } = wall.point(focus);
      return ([x, y]) => {
        const level = (Math.hypot(x - CENTRE, y - CENTRE) - RADII[0]) / (RADII[1] - RADII[0]);
        const azimuth = Math.atan2(y - CENTRE, x - CENTRE);
        onMove(wall.site({ latitude: wall.latitudeAt(level, depth), depth, azimuth }));
      };
    });
  }

  /** @param {Scene} scene */
  function show(scene) {
    focus = scene.focus;
    for (const patch of patches)
      patch.classList.toggle("chosen", Number(patch.dataset.segment) === scene.segment);
    fill(
      layer,
      scene.radius95Cm !== undefined && regionOutline(wall, focus, scene.radius95Cm),
      ...scene.marks.map((mark) =>
        symbol(mark, pixelAt([wall.level(mark.site.z), Math.atan2(mark.site.y, mark.site.x)])),
      ),
    );
  }
  return { element: figure("Bull's-eye, from the apex", drawing), show };
}
