// The heart's surface as pixels, with a depth buffer. It needs no graphics card, and prints as it shows.
//
// A cut drops all that lies nearer than a plane. The surface is closed, so wherever the nearest triangle that
// is left faces away, the plane passes through muscle: that pixel is on the cut face.

import { dot, unit } from "../numbers.js";
import { REACH_CM } from "./atlas.js";
import { createCamera } from "./camera.js";
import { heatColour, LEFT_MUSCLE, RIGHT_MUSCLE } from "./colours.js";

/** @import { Atlas } from "./atlas.js" */
/** @import { Angles, Camera } from "./camera.js" */
/**
 * @typedef {object} Paint
 * @property {number[]} atSites Probabilities over their peak.
 * @property {Float32Array} atVertices
 * @property {{centreCm: number[], radiusCm: number} | null} hatched The muscle within this ball.
 */

const [EMPTY, SURFACE, CUT] = [0, 1, 2];
const HEAT = Array.from({ length: 256 }, (_, level) => heatColour(level / 255));
// On the cut face the field is worked out at this many points a side, and interpolated.
const CUT_GRID = 72;
// A step in depth of more than this is one wall in front of another, and is outlined.
const EDGE_CM = 0.45;

export class Raster {
  /** @param {Atlas} atlas @param {number} size In pixels, each way. */
  constructor(atlas, size) {
    this.atlas = atlas;
    this.size = size;
    this.kinds = new Uint8Array(size * size);
    this.heightsCm = new Float32Array(size * size);
    this.lights = new Float32Array(size * size);
    this.values = new Float32Array(size * size);
    this.rightness = new Float32Array(size * size);
    this.image = new ImageData(size, size);
  }

  /** How near the viewer the muscle is there; null beside the heart. @param {number} across @param {number} down From 0 to 1. */
  heightAt(across, down) {
    const pixel = Math.floor(down * this.size) * this.size + Math.floor(across * this.size);
    return across >= 0 && across < 1 && this.kinds[pixel] ? this.heightsCm[pixel] : null;
  }

  /** @param {Angles} angles @param {number} cutCm The plane's height; Infinity for none. @param {Paint} paint */
  render(angles, cutCm, paint) {
    const camera = createCamera(this.atlas, angles, this.size);
    this.kinds.fill(EMPTY);
    this.heightsCm.fill(-1e3);
    this.#triangles(camera, cutCm, paint.atVertices);
    if (cutCm < Infinity) this.#cutFace(camera, cutCm, paint.atSites);
    this.#colour(camera, paint.hatched);
    return this.image;
  }

  /** @param {Camera} camera @param {number} cutCm @param {Float32Array} atVertices */
  #triangles(camera, cutCm, atVertices) {
    const { size, kinds, heightsCm, lights, values, rightness, atlas } = this;
    const { corners, normals } = atlas;
    const points = atlas.surface.vertices_cm.map(camera.project);
    const toLight = unit(
      camera.toViewer.map((value, at) => value + 0.45 * (camera.up[at] - camera.right[at])),
    );
    const lit = Float32Array.from(points, (point, at) => {
      const facing = dot([normals[3 * at], normals[3 * at + 1], normals[3 * at + 2]], toLight);
      // Behind a cut, deeper is darker, as in a hollow.
      const shadow = cutCm < Infinity ? Math.max(0.9 - 0.035 * (cutCm - point[2]), 0.7) : 1;
      return (0.58 + 0.46 * Math.max(facing, 0)) * shadow;
    });
    for (let first = 0; first < corners.length; first += 3) {
      const a = corners[first];
      const b = corners[first + 1];
      const c = corners[first + 2];
      const p = points[a];
      const q = points[b];
      const r = points[c];
      // With y down, a triangle that faces the viewer has a negative area.
      const area = (q[0] - p[0]) * (r[1] - p[1]) - (q[1] - p[1]) * (r[0] - p[0]);
      if (area === 0 || (area > 0 && cutCm === Infinity) || Math.min(p[2], q[2], r[2]) > cutCm) continue;
      const left = Math.max(Math.ceil(Math.min(p[0], q[0], r[0])), 0);
      const right = Math.min(Math.max(p[0], q[0], r[0]), size - 1);
      const bottom = Math.min(Math.max(p[1], q[1], r[1]), size - 1);
      for (let y = Math.max(Math.ceil(Math.min(p[1], q[1], r[1])), 0); y <= bottom; y++) {
        for (let x = left; x <= right; x++) {
          const v = ((x - p[0]) * (r[1] - p[1]) - (y - p[1]) * (r[0] - p[0])) / area;
          const w = ((q[0] - p[0]) * (y - p[1]) - (q[1] - p[1]) * (x - p[0])) / area;
          const u = 1 - v - w;
          if (u < -1e-9 || v < -1e-9 || w < -1e-9) continue;
          const pixel = y * size + x;
          const heightCm = u * p[2] + v * q[2] + w * r[2];
          if (heightCm > cutCm || heightCm <= heightsCm[pixel]) continue;
          heightsCm[pixel] = heightCm;
          kinds[pixel] = area > 0 ? CUT : SURFACE;
          lights[pixel] = u * lit[a] + v * lit[b] + w * lit[c];
          values[pixel] = u * atVertices[a] + v * atVertices[b] + w * atVertices[c];
          rightness[pixel] = u * atlas.rightness[a] + v * atlas.rightness[b] + w * atlas.rightness[c];
        }
      }
    }
  }

  /** @param {Camera} camera @param {number} cutCm @param {number[]} atSites */
  #cutFace(camera, cutCm, atSites) {
    const { size, kinds, atlas } = this;
    const near = atlas.sitesWhere(
      (point) => Math.abs(atlas.along(point, camera.toViewer) - cutCm) < REACH_CM,
    );
    const step = size / (CUT_GRID - 1);
    const nodes = Array.from({ length: CUT_GRID ** 2 }, (_, at) =>
      camera.pointAt((at % CUT_GRID) * step, Math.floor(at / CUT_GRID) * step, cutCm),
    );
    const isRight = atlas.chambers.map((chamber) => Number(chamber === "right"));
    for (const [target, field] of /** @type {const} */ ([
      [this.values, atSites],
      [this.rightness, isRight],
    ])) {
      const grid = Float32Array.from(nodes, (node) => atlas.valueAt(field, node, near));
      for (let pixel = kinds.indexOf(CUT); pixel >= 0; pixel = kinds.indexOf(CUT, pixel + 1)) {
        const x = (pixel % size) / step;
        const y = Math.floor(pixel / size) / step;
        const at = Math.floor(y) * CUT_GRID + Math.floor(x);
        const upper = grid[at] + (x % 1) * (grid[at + 1] - grid[at]);
        const lower = grid[at + CUT_GRID] + (x % 1) * (grid[at + CUT_GRID + 1] - grid[at + CUT_GRID]);
        target[pixel] = upper + (y % 1) * (lower - upper);
        this.heightsCm[pixel] = cutCm;
        this.lights[pixel] = 1.03;
      }
    }
  }

  /** @param {Camera} camera @param {Paint["hatched"]} hatched */
  #colour({ project, pixelsPerCm }, hatched) {
    const { size, kinds, heightsCm, lights, values, rightness } = this;
    const { data } = this.image;
    const [ballX, ballY, ballCm] = hatched ? project(hatched.centreCm) : [0, 0, 0];
    const stripe = Math.round(size / 55);
    data.fill(0);
    for (let pixel = size; pixel < size * (size - 1); pixel++) {
      const kind = kinds[pixel];
      if (kind === EMPTY) continue;
      const heightCm = heightsCm[pixel];
      const beside = Math.min(heightsCm[pixel - 1], heightsCm[pixel + 1]);
      const isOutline =
        heightCm - Math.min(beside, heightsCm[pixel - size], heightsCm[pixel + size]) > EDGE_CM;
      const isRim =
        kind === CUT &&
        (kinds[pixel - 1] & kinds[pixel + 1] & kinds[pixel - size] & kinds[pixel + size]) === 0;
      let light = isOutline || isRim ? 0.42 : lights[pixel];
      if (hatched) {
        const x = pixel % size;
        const y = (pixel - x) / size;
        const squareCm2 = ((x - ballX) ** 2 + (y - ballY) ** 2) / pixelsPerCm ** 2 + (heightCm - ballCm) ** 2;
        const insideCm = hatched.radiusCm - Math.sqrt(squareCm2);
        if (insideCm > 0) light *= insideCm < 0.06 ? 0.3 : (x + y) % stripe < stripe / 5 ? 0.6 : 1;
      }
      const heat = HEAT[Math.max(Math.min(Math.round(255 * values[pixel]), 255), 0)];
      for (let at = 0; at < 3; at++) {
        const muscle = LEFT_MUSCLE[at] + rightness[pixel] * (RIGHT_MUSCLE[at] - LEFT_MUSCLE[at]);
        data[4 * pixel + at] = light * (muscle + heat[3] * (heat[at] - muscle));
      }
      data[4 * pixel + 3] = 255;
    }
  }
}
