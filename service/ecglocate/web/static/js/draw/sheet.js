// A sheet from above, with its electrodes, and the site or the ischemic disc.

import { fill, svg } from "../dom.js";
import { significant } from "../format.js";
import { clamp, roundStep, ticks } from "../numbers.js";
import { figure, label, legendEntry, line, markedToScale, svgCanvas } from "./marks.js";
import { onDrag } from "./pointer.js";

/** @import { Drawing, OnMove, Pixel, Scene } from "./marks.js" */

const WIDTH = 700;
const MAX_HEIGHT = 370;
const MARGIN_X = 70;
const MARGIN_Y = 34;

/** @param {Card} card @param {string} name */
function parameterBounds(card, name) {
  const parameter = card.parameters.find((one) => one.name === name);
  return parameter ? [parameter.lower, parameter.upper] : [0, 0];
}

/** Fits the tissue and the electrodes into the drawing. @param {Card} card */
function paperLayout(card) {
  const size = card.geometry.sheet_size_cm;
  const tissueCm = ["x", "y"].map((name, axis) => (size ? [0, size[axis]] : parameterBounds(card, name)));
  const [across, up] = tissueCm.map((range, axis) => {
    const all = [...range, ...card.geometry.electrodes.map((electrode) => electrode.position_cm[axis])];
    return { middle: (Math.min(...all) + Math.max(...all)) / 2, span: Math.max(...all) - Math.min(...all) };
  });
  const pixelsPerCm = Math.min((WIDTH - 2 * MARGIN_X) / across.span, (MAX_HEIGHT - 2 * MARGIN_Y) / up.span);
  const height = up.span * pixelsPerCm + 2 * MARGIN_Y;
  return {
    tissueCm,
    pixelsPerCm,
    height,
    /** @param {Site} site @returns {Pixel} */
    project: ({ x, y }) => [
      WIDTH / 2 + (x - across.middle) * pixelsPerCm,
      height / 2 - (y - up.middle) * pixelsPerCm,
    ],
    /** @param {Pixel} pixel */
    siteAt: ([x, y]) => ({
      x: across.middle + (x - WIDTH / 2) / pixelsPerCm,
      y: up.middle - (y - height / 2) / pixelsPerCm,
    }),
  };
}

/** @param {Card} card @param {ReturnType<typeof paperLayout>} layout */
function backdrop(card, { tissueCm: [xs, ys], project, pixelsPerCm, height }) {
  /** @param {string} name @param {number[][]} ranges */
  const box = (name, [across, up]) => {
    const [[x, y], [right, bottom]] = [
      project({ x: across[0], y: up[1] }),
      project({ x: across[1], y: up[0] }),
    ];
    return svg("rect", { class: name, x, y, width: right - x, height: bottom - y });
  };
  const parts = [
    box("tissue", [xs, ys]),
    box("searched", [parameterBounds(card, "x"), parameterBounds(card, "y")]),
  ];
  /** @type {SVGElement[]} */
  const notes = [];
  const stepCm = roundStep(80 / pixelsPerCm);
  for (const x of ticks(xs[0], xs[1], stepCm)) {
    const [from, to] = ys.map((y) => project({ x, y }));
    notes.push(
      svg("path", { class: "rule", d: line([from, to]) }),
      label(significant(x, 3), [from[0], from[1] + 15]),
    );
  }
  for (const y of ticks(ys[0], ys[1], stepCm)) {
    const [from, to] = xs.map((x) => project({ x, y }));
    notes.push(
      svg("path", { class: "rule", d: line([from, to]) }),
      label(significant(y, 3), [to[0] + 7, to[1]], "start"),
    );
  }
  for (const { name, position_cm } of card.geometry.electrodes) {
    const [cx, cy] = project({ x: position_cm[0], y: position_cm[1] });
    const dot = svg("circle", { class: "electrode", cx, cy, r: 4.5 }, svg("title", {}, name));
    notes.push(dot, label(name, [cx, cy + (cy < height / 2 ? -16 : 17)], "strong"));
  }
  if (card.geometry.pacing_site_cm) {
    const [x, y] = project({ x: card.geometry.pacing_site_cm[0], y: card.geometry.pacing_site_cm[1] });
    notes.push(
      svg("rect", { class: "pacing", x: x - 4, y: y - 4, width: 8, height: 8 }),
      label("paced", [x - 9, y], "end"),
    );
  }
  return svg("g", {}, ...parts, ...notes);
}

/** @param {Card} card @param {OnMove} [onMove] @returns {Drawing} */
export function sheetDrawing(card, onMove) {
  const layout = paperLayout(card);
  const { project, siteAt, pixelsPerCm } = layout;
  const drawing = svgCanvas("sheet", WIDTH, layout.height, "The sheet from above, with its electrodes");
  const layer = svg("g");
  drawing.append(backdrop(card, layout), layer);
  /** @type {Site} */
  let focus = {};

  /** @param {Site} site */
  const discRadiusCm = (site) => site.radius ?? card.geometry.disc_radius_cm ?? 0;

  /** @param {Site} changes */
  function move(changes) {
    const site = { ...focus, ...changes };
    onMove?.(
      Object.fromEntries(
        card.parameters.map(({ name, lower, upper }) => [name, clamp(site[name], lower, upper)]),
      ),
    );
  }

  if (onMove) {
    onDrag(drawing, (start, target) => {
      /** @param {Pixel} pixel */
      const distanceCm = (pixel) => Math.hypot(siteAt(pixel).x - focus.x, siteAt(pixel).y - focus.y);
      if (target.closest(".grip")) return (pixel) => move({ radius: distanceCm(pixel) });
      // A disc that is grabbed off its centre must not jump.
      const held = distanceCm(start) < discRadiusCm(focus) ? focus : siteAt(start);
      const [x, y] = [held.x - siteAt(start).x, held.y - siteAt(start).y];
      return (pixel) => move({ x: siteAt(pixel).x + x, y: siteAt(pixel).y + y });
    });
  }

  /** @param {Scene} scene */
  function show(scene) {
    focus = scene.focus;
    const discs = scene.marks.map(({ kind, site }) => {
      const [cx, cy] = project(site);
      const r = discRadiusCm(site) * pixelsPerCm;
      return r > 0 && kind !== "single" && svg("circle", { class: `disc ${kind}`, cx, cy, r });
    });
    const [x, y] = project({ x: focus.x + discRadiusCm(focus), y: focus.y });
    const grip = svg("rect", { class: "grip", x: x - 5, y: y - 5, width: 10, height: 10 });
    fill(layer, ...discs, ...markedToScale(scene, project, pixelsPerCm), onMove && "radius" in focus && grip);
  }
  const legend =
    card.geometry.target === "ischemia"
      ? [
          legendEntry("ischemic disc", svg("circle", { class: "disc", r: 9 })),
          legendEntry(
            "range of its centre",
            svg("rect", { class: "searched", x: -11, y: -6, width: 22, height: 12 }),
          ),
        ]
      : [];
  return {
    element: figure("The sheet and its electrodes from above; x across and y up, in cm", drawing),
    show,
    legend,
  };
}
