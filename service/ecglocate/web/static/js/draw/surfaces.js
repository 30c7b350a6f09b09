// Paints a wall's shaded surfaces on a canvas, in parallel projection.

import { dot, offsetCm, positionCm, radians, steps } from "../numbers.js";
import { patchOutline } from "./wall.js";

/** @import { Pixel } from "./marks.js" */
/** @import { Wall } from "./wall.js" */
/** @typedef {{toViewer: number[], toLight: number[], project: (site: Site) => Pixel}} Camera */
/** @typedef {{corners: Site[], normal: number[], colour: number[]}} Face */

const INNER_COLOUR = [196, 178, 174];
const RIM_COLOUR = [206, 190, 185];
const OUTER_COLOUR = [240, 226, 219];
const CHOSEN_COLOUR = [253, 205, 168];

/** Of a quadrilateral, from its diagonals. @param {Site[]} corners */
function surfaceNormal(corners) {
  const [one, other] = [offsetCm(corners[0], corners[2]), offsetCm(corners[1], corners[3])];
  const normal = [1, 2, 0].map(
    (axis) => one[axis] * other[(axis + 1) % 3] - one[(axis + 1) % 3] * other[axis],
  );
  return normal.map((value) => value / (Math.hypot(...normal) || 1));
}

/**
 * A profile turned about the long axis. Profiles that run up the outside have their faces outward.
 * @param {Wall} wall @param {{latitude: number, depth: number}[]} profile @param {number[]} azimuths
 * @param {number[]} colour @returns {Face[]}
 */
function revolved(wall, profile, azimuths, colour) {
  const rings = profile.map((point) => azimuths.map((azimuth) => wall.site({ ...point, azimuth })));
  return rings.slice(1).flatMap((ring, row) =>
    ring.slice(1).map((corner, column) => {
      const corners = [rings[row][column], rings[row][column + 1], corner, ring[column]];
      return { corners, normal: surfaceNormal(corners), colour };
    }),
  );
}

export class Surfaces {
  /** @param {Wall} wall */
  constructor(wall) {
    this.wall = wall;
    const [apical, basal] = wall.domain.latitudes_rad;
    const around = steps(0, 2 * Math.PI, 72);
    const inside = steps(basal, apical, 16).map((latitude) => ({ latitude, depth: 0 }));
    const outside = steps(apical, basal, 32).map((latitude) => ({ latitude, depth: 1 }));
    // The outside is convex and hides the rest, so this order needs no sorting by distance.
    this.faces = [
      ...revolved(wall, inside, around, INNER_COLOUR),
      ...revolved(wall, [inside[inside.length - 1], outside[0]], around, RIM_COLOUR),
      ...revolved(wall, [outside[outside.length - 1], inside[0]], around, RIM_COLOUR),
      ...revolved(wall, outside, around, OUTER_COLOUR),
    ];
    this.borders = wall.segments.map(({ long_axis, azimuth_deg }) =>
      patchOutline(long_axis, azimuth_deg.map(radians)).map(([level, azimuth]) =>
        this.outerSite(level, azimuth),
      ),
    );
  }

  /** @param {number} level @param {number} azimuth */
  outerSite(level, azimuth) {
    return this.wall.site({ latitude: this.wall.latitudeAt(level, 1), depth: 1, azimuth });
  }

  /** The cosine between the outer surface's normal over a site and the viewer. @param {Site} site @param {Camera} camera */
  facing(site, camera) {
    const { equatorial_radii_cm: equatorialCm, polar_radii_cm: polarCm } = this.wall.domain;
    const normal = positionCm(site).map((value, axis) => value / (axis < 2 ? equatorialCm : polarCm)[1] ** 2);
    return dot(normal, camera.toViewer) / Math.hypot(...normal);
  }

  /** @param {number | undefined} number */
  #highlight(number) {
    const segment = this.wall.segments.find((one) => one.number === number);
    if (!segment) return [];
    const levels = steps(segment.long_axis[1], segment.long_axis[0], 12);
    const profile = levels.map((level) => ({ latitude: this.wall.latitudeAt(level, 1), depth: 1 }));
    const [first, last] = segment.azimuth_deg.map(radians);
    return revolved(this.wall, profile, steps(first, last, 16), CHOSEN_COLOUR);
  }

  /** @param {CanvasRenderingContext2D} context @param {Camera} camera @param {number | undefined} segment */
  paint(context, camera, segment) {
    context.lineJoin = "round";
    context.lineWidth = 0.7;
    for (const { corners, normal, colour } of [...this.faces, ...this.#highlight(segment)]) {
      if (dot(normal, camera.toViewer) <= 0) continue;
      const light = 0.76 + 0.28 * Math.max(dot(normal, camera.toLight), 0);
      const shade = `rgb(${colour.map((value) => Math.round(value * light)).join(" ")})`;
      // The stroke closes the seams between faces.
      Object.assign(context, { fillStyle: shade, strokeStyle: shade });
      context.beginPath();
      for (const corner of corners) context.lineTo(...camera.project(corner));
      context.closePath();
      context.fill();
      context.stroke();
    }
    context.strokeStyle = "#85746e";
    context.beginPath();
    for (const border of this.borders) {
      let isDrawing = false;
      for (const site of border) {
        const isVisible = this.facing(site, camera) > 0;
        if (isVisible && isDrawing) context.lineTo(...camera.project(site));
        else context.moveTo(...camera.project(site));
        isDrawing = isVisible;
      }
    }
    context.stroke();
  }
}
