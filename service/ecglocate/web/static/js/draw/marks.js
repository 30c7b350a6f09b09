// What the drawings mark, and the symbols for it. Each kind has a shape of its own, not only a colour.

import { html, svg } from "../dom.js";

/** @typedef {"estimate" | "doubtful" | "truth" | "alternative" | "single" | "site"} MarkKind */
/** @typedef {{kind: MarkKind, site: Site, label?: string, isBehind?: boolean}} Mark */
/**
 * @typedef {object} Scene
 * @property {Site} focus The site that the views are arranged around.
 * @property {Mark[]} marks From the bottom up.
 * @property {number} [radius95Cm] Of the ball around the focus.
 * @property {number} [segment] The segment to highlight.
 * @property {number[]} [probabilities] Of a whole heart's sites.
 */
/** @typedef {{element: Element, show: (scene: Scene) => void, legend?: Element[]}} Drawing */
/** @typedef {(site: Site) => void} OnMove */
/** @typedef {[x: number, y: number]} Pixel */

/** @param {number} radius */
const ring = (radius) =>
  `M${-radius} 0a${radius} ${radius} 0 1 0 ${2 * radius} 0a${radius} ${radius} 0 1 0 ${-2 * radius} 0`;

/** @type {Record<MarkKind, {name: string, path: string}>} */
const KINDS = {
  estimate: { name: "estimate", path: `${ring(3)}M-11 0h6M5 0h6M0-11v6M0 5v6` },
  doubtful: { name: "where the search ended", path: "M-5-5 5 5M-5 5 5-5" },
  truth: { name: "truth", path: "M0-10 10 0 0 10-10 0z" },
  alternative: { name: "fits nearly as well", path: "M0-7 6.5 5h-13z" },
  single: { name: "single beats", path: ring(2) },
  site: { name: "site", path: ring(7) },
};

/** @param {Omit<Mark, "site">} mark @param {Pixel} pixel */
export function symbol({ kind, label, isBehind }, [x, y]) {
  const d = KINDS[kind].path;
  const glyph = svg(
    "g",
    { class: "glyph" },
    svg("path", { class: "halo", d }),
    svg("path", { class: "shape", d }),
    label && svg("text", { x: 9, y: -4 }, label),
  );
  return svg(
    "g",
    { class: `mark ${kind}${isBehind ? " behind" : ""}`, transform: `translate(${x} ${y})` },
    glyph,
  );
}

/** The 95% ball and the marks, in a view that keeps lengths.
 * @param {Scene} scene @param {(site: Site) => Pixel} project @param {number} pixelsPerCm */
export function markedToScale(scene, project, pixelsPerCm) {
  const [cx, cy] = project(scene.focus);
  const region = svg("circle", { class: "region", cx, cy, r: (scene.radius95Cm ?? 0) * pixelsPerCm });
  return [
    scene.radius95Cm !== undefined && region,
    ...scene.marks.map((mark) => symbol(mark, project(mark.site))),
  ];
}

/** @param {Pixel[]} pixels */
export const line = (pixels) => `M${pixels.map(([x, y]) => `${x.toFixed(2)} ${y.toFixed(2)}`).join("L")}`;

/** @param {string} text @param {Pixel} pixel */
export const label = (text, [x, y], className = "") => svg("text", { x, y, class: className }, text);

/** @param {string} name @param {number} width @param {number} height @param {string} description */
export const svgCanvas = (name, width, height, description) =>
  svg("svg", {
    class: `drawing ${name}`,
    viewBox: `0 0 ${width} ${height}`,
    role: "img",
    "aria-label": description,
  });

/** @param {string} caption @param {Element} content */
export const figure = (caption, content) => html("figure", {}, content, html("figcaption", {}, caption));

/** @param {string} name @param {SVGElement} sample Centred on the origin. */
export function legendEntry(name, sample) {
  return html("li", {}, svg("svg", { viewBox: "-12 -12 24 24", "aria-hidden": "true" }, sample), name);
}

/** @param {Scene} scene */
export function sceneLegend(scene) {
  const kinds = [...new Set(scene.marks.map((mark) => mark.kind))].reverse();
  const entries = kinds.map((kind) => legendEntry(KINDS[kind].name, symbol({ kind }, [0, 0])));
  if (scene.radius95Cm !== undefined)
    entries.push(legendEntry("95% region", svg("circle", { class: "region", r: 9 })));
  return entries;
}
