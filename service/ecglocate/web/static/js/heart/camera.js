// Where the heart is seen from. Angles are the patient's, whichever way the atlas's frame lies.

import { difference, dot, radians, unit } from "../numbers.js";

/** @import { Atlas } from "./atlas.js" */
/** @typedef {{yaw: number, pitch: number}} Angles In radians: toward the patient's left, and toward the head. */
/** @typedef {ReturnType<typeof createCamera>} Camera */

/** The views of a catheter laboratory. */
export const VIEWS = /** @type {const} */ ([
  ["RAO", "Right anterior oblique, 30°", -30, 0],
  ["AP", "From the front", 0, 0],
  ["LAO", "Left anterior oblique, 45°", 45, 0],
  ["LL", "Left lateral", 90, 0],
  ["PA", "From the back", 180, 0],
  ["SUP", "From the head", 0, 90],
  ["INF", "From the feet", 0, -90],
]).map(([name, title, yaw, pitch]) => ({ name, title, yaw: radians(yaw), pitch: radians(pitch) }));

/** @param {Angles} angles */
const viewerDirection = ({ yaw, pitch }) => [
  Math.sin(yaw) * Math.cos(pitch),
  -Math.cos(yaw) * Math.cos(pitch),
  Math.sin(pitch),
];

/** @param {Atlas} atlas @param {number[]} direction @returns {Angles} */
export function viewAngles(atlas, direction) {
  const [x, y, z] = unit(atlas.toBody(direction));
  return { yaw: Math.atan2(x, -y), pitch: Math.asin(z) };
}

/** The standard view that faces a point best. Upright ones are easier to read, and are favoured.
 * @param {Atlas} atlas @param {number[]} pointCm */
export function viewFacing(atlas, pointCm) {
  const outward = unit(atlas.toBody(difference(pointCm, atlas.centreCm)));
  const scores = VIEWS.map((view) => dot(viewerDirection(view), outward) - 0.45 * Math.abs(view.pitch));
  return VIEWS[scores.indexOf(Math.max(...scores))];
}

/** A parallel projection onto a square of side `size`. @param {Atlas} atlas @param {Angles} angles @param {number} size */
export function createCamera(atlas, { yaw, pitch }, size) {
  const right = atlas.fromBody([Math.cos(yaw), Math.sin(yaw), 0]);
  const up = atlas.fromBody([
    -Math.sin(yaw) * Math.sin(pitch),
    Math.cos(yaw) * Math.sin(pitch),
    Math.cos(pitch),
  ]);
  const toViewer = atlas.fromBody(viewerDirection({ yaw, pitch }));
  const pixelsPerCm = size / 2 / atlas.radiusCm;
  return {
    right,
    up,
    toViewer,
    pixelsPerCm,
    /** The pixel, and the height toward the viewer in cm. @param {number[]} pointCm */
    project(pointCm) {
      const offsetCm = difference(pointCm, atlas.centreCm);
      return [
        size / 2 + dot(offsetCm, right) * pixelsPerCm,
        size / 2 - dot(offsetCm, up) * pixelsPerCm,
        dot(offsetCm, toViewer),
      ];
    },
    /** The inverse of `project`. @param {number} x @param {number} y @param {number} heightCm */
    pointAt(x, y, heightCm) {
      const [acrossCm, upCm] = [(x - size / 2) / pixelsPerCm, (size / 2 - y) / pixelsPerCm];
      return atlas.centreCm.map(
        (centre, axis) => centre + acrossCm * right[axis] + upCm * up[axis] + heightCm * toViewer[axis],
      );
    },
  };
}
