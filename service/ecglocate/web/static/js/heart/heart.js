// Both ventricles, coloured by probability: from outside, and cut open. The two pictures turn together.

import { button, fill, html, svg } from "../dom.js";
import { legendEntry, sceneLegend } from "../draw/marks.js";
import { clamp, difference, positionCm } from "../numbers.js";
import { createCamera, VIEWS, viewAngles, viewFacing } from "./camera.js";
import { heatLegend, heatOver, LEFT_MUSCLE, RIGHT_MUSCLE } from "./colours.js";
import { Pane } from "./pane.js";

/** @import { Drawing, OnMove, Pixel, Scene } from "../draw/marks.js" */
/** @import { Atlas } from "./atlas.js" */
/** @import { Angles } from "./camera.js" */
/** @import { Paint } from "./raster.js" */

const TURN_PER_PIXEL_RAD = 0.012;
// The septum is seen through a cut this share of the way from it to the right ventricle's middle.
const SEPTUM_CUT_SHARE = 0.55;

/** @param {Atlas} atlas @param {Scene} scene @returns {Paint} */
function scenePaint(atlas, { probabilities, focus, marks }) {
  // Of the smoothed field, which is what is drawn.
  const peak = probabilities
    ? Math.max(
        ...atlas.positionsCm.map((point, at) => atlas.valueAt(probabilities, point, atlas.neighbours[at])),
      )
    : 1;
  const atSites = atlas.sites.map((_, index) => (probabilities?.[index] ?? 0) / peak);
  const isClaimed = marks.some(({ kind }) => kind === "estimate" || kind === "site");
  return {
    atSites,
    atVertices: probabilities ? atlas.onSurface(atSites) : new Float32Array(atlas.rightness.length),
    hatched: isClaimed && focus.radius ? { centreCm: positionCm(focus), radiusCm: focus.radius } : null,
  };
}

/** @param {Scene} scene @param {Paint} paint */
function legendEntries(scene, paint) {
  const chambers = Object.entries({ RV: RIGHT_MUSCLE, LV: LEFT_MUSCLE }).map(([name, muscle]) =>
    legendEntry(name, svg("circle", { class: "swatch", r: 8, fill: heatOver(0, muscle) })),
  );
  const hatching = svg("path", { class: "hatching", d: "M-8-8h16v16h-16zM-8 0 0-8M-8 8 8-8M0 8 8 0" });
  return [
    scene.probabilities && heatLegend(),
    ...sceneLegend(scene),
    paint.hatched && legendEntry("ischemic region", hatching),
    html("li", {}, html("ul", { class: "legend" }, ...chambers)),
  ];
}

/** @param {Atlas} atlas @param {OnMove} [onMove] Is told the point of the muscle that is clicked. @returns {Drawing} */
export function heartDrawing(atlas, onMove) {
  /** @type {Angles} */
  let angles = VIEWS[0];
  /** The cut goes through this point, square to the line of sight. */
  let cutAtCm = atlas.centreCm;
  let isCutHeld = false;
  let isMoving = false;
  let frame = 0;
  /** @type {{scene: Scene, paint: Paint} | null} */
  let shown = null;
  const toViewer = () => createCamera(atlas, angles, 1).toViewer;

  function draw() {
    cancelAnimationFrame(frame);
    frame = 0;
    if (!shown) return;
    const cutCm = atlas.along(cutAtCm, toViewer());
    whole.draw(angles, Infinity, shown.paint, shown.scene, isMoving);
    opened.draw(angles, cutCm, shown.paint, shown.scene, isMoving);
    depth.value = String(-cutCm);
    for (const [index, view] of views.entries()) {
      buttons[index].setAttribute("aria-pressed", String(view === angles));
    }
  }
  /** Moves come faster than frames are drawn. */
  function drawSoon() {
    isMoving = true;
    frame ||= requestAnimationFrame(draw);
  }
  function rest() {
    if (!isMoving) return;
    isMoving = false;
    draw();
  }
  /** @param {Pixel} drag */
  function turn([x, y]) {
    const pitch = clamp(angles.pitch + y * TURN_PER_PIXEL_RAD, -Math.PI / 2, Math.PI / 2);
    angles = { yaw: angles.yaw - x * TURN_PER_PIXEL_RAD, pitch };
    drawSoon();
  }
  /** A click leaves the cut alone: through a point of the outer surface it would open nothing. */
  const pick =
    onMove &&
    ((/** @type {number[]} */ [x, y, z]) => {
      isCutHeld = true;
      onMove({ ...shown?.scene.focus, x, y, z });
    });
  const whole = new Pane(atlas, "whole", "From outside (drag to turn)", { turn, rest, pick });
  const opened = new Pane(atlas, "opened", "Cut open", { turn, rest, pick });

  const [septumCm, rightCm] = [atlas.chamberMiddleCm("septum"), atlas.chamberMiddleCm("right")];
  const acrossCm = difference(rightCm, septumCm);
  const septum = { name: "Septum", title: "From the right ventricle", ...viewAngles(atlas, acrossCm) };
  const views = Number.isFinite(septum.yaw) ? [...VIEWS, septum] : VIEWS;
  const buttons = views.map((view) => {
    const choose = () => {
      angles = view;
      cutAtCm =
        view === septum
          ? septumCm.map((value, axis) => value + SEPTUM_CUT_SHARE * acrossCm[axis])
          : positionCm(shown?.scene.focus ?? {});
      draw();
    };
    return button(view.name, choose, { title: view.title });
  });
  const reachCm = Math.ceil(atlas.radiusCm);
  const depth = html("input", { type: "range", min: -reachCm, max: reachCm, step: 0.1 });
  depth.addEventListener("input", () => {
    cutAtCm = toViewer().map((value, axis) => atlas.centreCm[axis] - depth.valueAsNumber * value);
    drawSoon();
  });
  depth.addEventListener("change", rest);
  const legend = html("ul", { class: "legend" });
  const element = html(
    "div",
    {},
    html("div", { class: onMove ? "hearts picks" : "hearts" }, whole.element, opened.element),
    html(
      "div",
      { class: "viewpoints unprinted" },
      html("div", { role: "group", "aria-label": "Standard views" }, ...buttons),
      html("label", {}, "Cut depth", depth),
    ),
    legend,
  );

  /** @param {Scene} scene */
  function show(scene) {
    if (!shown) angles = viewFacing(atlas, positionCm(scene.focus));
    if (!isCutHeld) cutAtCm = positionCm(scene.focus);
    isCutHeld = false;
    const isBare = !scene.probabilities && !scene.focus.radius;
    shown = { scene, paint: shown && isBare ? shown.paint : scenePaint(atlas, scene) };
    fill(legend, ...legendEntries(scene, shown.paint));
    draw();
  }
  return { element, show };
}
