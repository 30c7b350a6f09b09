// The AHA's 17 segments as a bull's-eye, seen from the apex, with the right ventricle beside the septum.
// Each is coloured by the probability that it holds the centre, and thick lines part the coronary territories.

import { fill, svg } from "../dom.js";
import { figure, label, line, svgCanvas, symbol } from "../draw/marks.js";
import { chance } from "../format.js";
import { between, clamp, positionCm, radians, steps } from "../numbers.js";
import { heatOver, LEFT_MUSCLE, RIGHT_MUSCLE } from "./colours.js";

/** @import { Pixel, Scene } from "../draw/marks.js" */
/** @import { Atlas } from "./atlas.js" */
/** @typedef {{number: number, radii: number[], azimuths: number[]}} Patch Azimuths in degrees: 0 septal, 90 anterior. */

const [WIDTH, HEIGHT] = [330, 270];
const CENTRE = [178, 135];
const RIGHT_VENTRICLE = 18;

/** @param {number} first @param {number} count @param {number[]} radii @returns {Patch[]} */
const ring = (first, count, radii) =>
  Array.from({ length: count }, (_, index) => ({
    number: first + index,
    radii,
    azimuths: [-0.5, 0.5].map((side) => 90 + ((side - index) * 360) / count),
  }));
const PATCHES = [
  ...ring(1, 6, [82, 112]),
  ...ring(7, 6, [52, 82]),
  ...ring(13, 4, [22, 52]),
  ...ring(17, 1, [0, 22]),
  { number: RIGHT_VENTRICLE, radii: [120, 150], azimuths: [-52, 52] },
];

/** @param {number} radius @param {number} degrees @returns {Pixel} */
const pixelAt = (radius, degrees) => [
  CENTRE[0] - radius * Math.cos(radians(degrees)),
  CENTRE[1] - radius * Math.sin(radians(degrees)),
];

/** @param {Anatomy["sites"][number]} site */
const patchNumber = (site) => Math.min(site.segment, RIGHT_VENTRICLE);

/** @param {Patch} patch */
function outline({ radii, azimuths }) {
  const [inner, outer] = radii.map((radius) =>
    steps(azimuths[0], azimuths[1], 36).map((degrees) => pixelAt(radius, degrees)),
  );
  return `${line(radii[0] ? [...outer, ...inner.reverse()] : outer)}z`;
}

/** The short lines between patches of different territories. @param {(number: number) => string | undefined} segmentTerritory */
function borders(segmentTerritory) {
  /** @param {number} radius @param {number} degrees */
  const territoryAt = (radius, degrees) => {
    const patch = PATCHES.find(
      ({ radii, azimuths: [from, to] }) =>
        radii[0] <= radius && radius < radii[1] && (degrees - from + 720) % 360 < to - from,
    );
    return patch && segmentTerritory(patch.number);
  };
  return PATCHES.flatMap(({ number, radii, azimuths }) => {
    const own = segmentTerritory(number);
    const count = (azimuths[1] - azimuths[0]) / 3;
    const turns = steps(azimuths[0], azimuths[1], Math.round(count));
    const arcs = radii.flatMap((radius, side) =>
      turns
        .slice(1)
        .map((to, index) => [turns[index], to])
        .filter((pair) => radius > 0 && territoryAt(radius + 2 * side - 1, between(pair, 0.5)) !== own)
        .map((pair) => line(pair.map((degrees) => pixelAt(radius, degrees)))),
    );
    const spokes = azimuths
      .filter((degrees, side) => territoryAt(between(radii, 0.5), degrees + 2 * side - 1) !== own)
      .map((degrees) => line(radii.map((radius) => pixelAt(radius, degrees))));
    return [...arcs, ...spokes];
  }).join("");
}

/** Where the site nearest to a point lies in its own patch. @param {Atlas} atlas @param {Site} point */
function markPixel(atlas, point) {
  const site = atlas.nearest(positionCm(point));
  const { radii, azimuths } = PATCHES[patchNumber(site) - 1];
  const levels = atlas.sites.filter((one) => patchNumber(one) === patchNumber(site)).map((one) => one.level);
  const [low, high] = [Math.min(...levels), Math.max(...levels)];
  const middle = between(azimuths, 0.5);
  const degrees = middle + ((site.azimuth_deg - middle + 540) % 360) - 180;
  const share = 0.1 + (0.8 * (site.level - low)) / (high - low || 1);
  return pixelAt(between(radii, share), clamp(degrees, azimuths[0] + 1, azimuths[1] - 1));
}

/** @param {Atlas} atlas @param {Scene} scene @param {Record<string, number>} territories */
export function territoryFigure(atlas, scene, territories) {
  const members = PATCHES.map(({ number }) =>
    atlas.sitesWhere((_, at) => patchNumber(atlas.sites[at]) === number),
  );
  const shares = members.map((sites) => sites.reduce((sum, at) => sum + (scene.probabilities?.[at] ?? 0), 0));
  /** @param {number} number */
  const segmentTerritory = (number) => atlas.sites[members[number - 1][0]]?.territory;
  const patches = PATCHES.map((patch, index) => {
    const isRight = patch.number === RIGHT_VENTRICLE;
    const name = isRight ? "right ventricle" : atlas.sites[members[index][0]]?.segment_name;
    const colour = heatOver(shares[index] / Math.max(...shares), isRight ? RIGHT_MUSCLE : LEFT_MUSCLE);
    const attributes = { class: "patch", d: outline(patch), fill: colour, "data-segment": patch.number };
    return svg("path", attributes, svg("title", {}, `${name}: ${chance(shares[index])}`));
  });
  const numbers = PATCHES.map(({ number, radii, azimuths }) => {
    const pixel = pixelAt(radii[0] && between(radii, 0.5), between(azimuths, 0.5));
    return label(number === RIGHT_VENTRICLE ? "RV" : String(number), pixel, "landmark small");
  });
  // Each name stands off the basal segments of its own territory.
  const names = [
    [1, 70, 124],
    [5, 215, 140],
    [4, 290, 126],
  ].map(([number, degrees, radius]) => {
    const name = segmentTerritory(number) ?? "";
    return (
      name in territories && label(`${name} ${chance(territories[name])}`, pixelAt(radius, degrees), "strong")
    );
  });
  const drawing = svgCanvas("territories", WIDTH, HEIGHT, "A bull's-eye of the coronary territories");
  fill(
    drawing,
    ...patches,
    svg("path", { class: "border", d: borders(segmentTerritory) }),
    ...numbers,
    ...names,
    ...scene.marks.map((mark) => symbol(mark, markPixel(atlas, mark.site))),
  );
  return figure("From the apex: anterior on top, the septum to the left", drawing);
}
