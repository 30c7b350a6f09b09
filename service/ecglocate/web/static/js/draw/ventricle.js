// The ventricle in 3D, turned by dragging or by the arrow keys. Marks show through the wall.

import { fill, html, svg } from "../dom.js";
import { between, clamp, dot, radians } from "../numbers.js";
import { figure, label, line, markedToScale, svgCanvas } from "./marks.js";
import { onDrag } from "./pointer.js";
import { Surfaces } from "./surfaces.js";

/** @import { Drawing, Pixel, Scene } from "./marks.js" */
/** @import { Camera } from "./surfaces.js" */
/** @import { Wall } from "./wall.js" */

const WIDTH = 270;
const HEIGHT = 310;
// Canvas pixels to one of the drawing's: sharp on dense screens and on paper.
const DENSITY = 3;
const TURN_PER_PIXEL_RAD = 0.012;
/** @type {Record<string, Pixel | undefined>} As a drag of so many pixels. */
const KEYS = { ArrowLeft: [-22, 0], ArrowRight: [22, 0], ArrowUp: [0, -22], ArrowDown: [0, 22] };

/** @param {Wall} wall @param {number} yaw @param {number} pitch */
function createCamera(wall, yaw, pitch) {
  const right = [-Math.sin(yaw), Math.cos(yaw), 0];
  const up = [-Math.cos(yaw) * Math.sin(pitch), -Math.sin(yaw) * Math.sin(pitch), Math.cos(pitch)];
  const toViewer = [Math.cos(yaw) * Math.cos(pitch), Math.sin(yaw) * Math.cos(pitch), Math.sin(pitch)];
  const middleCm = between(wall.heightsCm, 0.5);
  const reachCm = Math.hypot(wall.heightsCm[0] - middleCm, wall.outerRadiusCm);
  const pixelsPerCm = Math.min((HEIGHT / 2 - 4) / reachCm, (WIDTH / 2 - 4) / wall.outerRadiusCm);
  return {
    right,
    up,
    toViewer,
    pixelsPerCm,
    toLight: toViewer.map((value, axis) => 0.8 * value + 0.42 * (up[axis] - right[axis])),
    /** @param {Site} site @returns {Pixel} */
    project({ x, y, z }) {
      const fromMiddleCm = [x, y, z - middleCm];
      return [
        WIDTH / 2 + dot(fromMiddleCm, right) * pixelsPerCm,
        HEIGHT / 2 - dot(fromMiddleCm, up) * pixelsPerCm,
      ];
    },
  };
}

/** @param {ReturnType<typeof createCamera>} camera */
function axisTriad({ right, up }) {
  return ["x", "y", "z"].flatMap((name, axis) => {
    // One that points at the viewer would lie on another.
    if (Math.hypot(right[axis], up[axis]) < 0.5) return [];
    /** @param {number} length @returns {Pixel} */
    const tip = (length) => [32 + length * right[axis], HEIGHT - 34 - length * up[axis]];
    return [svg("path", { class: "triad", d: line([tip(0), tip(18)]) }), label(name, tip(26), "small")];
  });
}

/** @param {Surfaces} surfaces @param {Camera} camera */
function segmentNumbers(surfaces, camera) {
  return surfaces.wall.segments.map(({ number, long_axis, azimuth_deg }) => {
    const site = surfaces.outerSite(between(long_axis, 0.5), radians(between(azimuth_deg, 0.5)));
    return surfaces.facing(site, camera) > 0.3 && label(String(number), camera.project(site), "on-wall");
  });
}

/** @param {Wall} wall @returns {Drawing} */
export function ventricleDrawing(wall) {
  const surfaces = new Surfaces(wall);
  const canvas = html("canvas", { width: WIDTH * DENSITY, height: HEIGHT * DENSITY });
  const overlay = svgCanvas("ventricle", WIDTH, HEIGHT, "The ventricle in 3D. The arrow keys turn it.");
  overlay.setAttribute("tabindex", "0");
  overlay.setAttribute("role", "application");
  const context = canvas.getContext("2d");
  context?.scale(DENSITY, DENSITY);
  let [yaw, pitch, paintedView] = [0, radians(20), ""];
  /** @type {Scene | null} */
  let scene = null;

  function draw() {
    if (!scene) return;
    const camera = createCamera(wall, yaw, pitch);
    // While a site is dragged only the marks move.
    const view = [yaw, pitch, scene.segment].join();
    if (context && view !== paintedView) {
      context.clearRect(0, 0, WIDTH, HEIGHT);
      surfaces.paint(context, camera, scene.segment);
      paintedView = view;
    }
    const marks = scene.marks.map((mark) => ({ ...mark, isBehind: surfaces.facing(mark.site, camera) < 0 }));
    fill(
      overlay,
      ...axisTriad(camera),
      ...segmentNumbers(surfaces, camera),
      ...markedToScale({ ...scene, marks }, camera.project, camera.pixelsPerCm),
      marks.some((mark) => mark.isBehind) && label("faint: on the far side", [WIDTH - 4, HEIGHT - 10], "end"),
    );
  }

  /** @param {Pixel} drag */
  function turn([x, y]) {
    yaw -= x * TURN_PER_PIXEL_RAD;
    pitch = clamp(pitch + y * TURN_PER_PIXEL_RAD, -Math.PI / 2, Math.PI / 2);
    draw();
  }
  onDrag(overlay, (start) => {
    let last = start;
    return (pixel) => {
      turn([pixel[0] - last[0], pixel[1] - last[1]]);
      last = pixel;
    };
  });
  overlay.addEventListener("keydown", (event) => {
    const drag = KEYS[event.key];
    if (!drag) return;
    event.preventDefault();
    turn(drag);
  });

  /** @param {Scene} next */
  function show(next) {
    // It opens facing the site, a little to one side so that its depth shows.
    if (!scene) yaw = Math.atan2(next.focus.y, next.focus.x) - radians(18);
    scene = next;
    draw();
  }
  return {
    element: figure("In 3D (drag to turn)", html("div", { class: "stacked" }, canvas, overlay)),
    show,
  };
}
