// The geometry of a wall between two ellipsoids, as a card's domain defines it.

import { between, clamp, steps } from "../numbers.js";

/** @typedef {{latitude: number, depth: number, azimuth: number}} WallPoint Radians; depth from 0 inside to 1. */

export class Wall {
  /** @param {WallDomain} domain @param {Card} card */
  constructor(domain, card) {
    this.domain = domain;
    this.segments = card.anatomy?.segments ?? [];
    this.layerCount = card.anatomy?.layers.length ?? 1;
    const { lower, upper } = card.parameters[2];
    /** z at the base and at the apex, which are levels 0 and 1 of the segments' long axis. */
    this.heightsCm = [upper, lower];
    this.outerRadiusCm = domain.equatorial_radii_cm[1];
  }

  /** @param {number} depth */
  #radiiCm(depth) {
    return [between(this.domain.equatorial_radii_cm, depth), between(this.domain.polar_radii_cm, depth)];
  }

  /** @param {number} latitude */
  #withinRims(latitude) {
    return clamp(latitude, this.domain.latitudes_rad[0], this.domain.latitudes_rad[1]);
  }

  /** @param {WallPoint} point @returns {Site} */
  site({ latitude, depth, azimuth }) {
    const [equatorialCm, polarCm] = this.#radiiCm(depth);
    const axialCm = equatorialCm * Math.cos(latitude);
    return {
      x: axialCm * Math.cos(azimuth),
      y: axialCm * Math.sin(azimuth),
      z: polarCm * Math.sin(latitude),
    };
  }

  /** The inverse of `site`; what lies outside is moved into the wall. @param {Site} site @returns {WallPoint} */
  point({ x, y, z }) {
    let [low, high, latitude] = [0, 1, 0];
    // The shells are nested, so bisection finds the one through the site.
    for (let round = 0; round < 40; round++) {
      const depth = (low + high) / 2;
      const [equatorialCm, polarCm] = this.#radiiCm(depth);
      const [cosine, sine] = [Math.hypot(x, y) / equatorialCm, z / polarCm];
      latitude = Math.atan2(sine, cosine);
      if (Math.hypot(cosine, sine) > 1) low = depth;
      else high = depth;
    }
    return { latitude: this.#withinRims(latitude), depth: low, azimuth: Math.atan2(y, x) };
  }

  /** @param {number} z */
  level(z) {
    return (z - this.heightsCm[0]) / (this.heightsCm[1] - this.heightsCm[0]);
  }

  /** As near to a level as the shell at `depth` reaches. @param {number} level @param {number} depth */
  latitudeAt(level, depth) {
    return this.#withinRims(
      Math.asin(clamp(between(this.heightsCm, level) / this.#radiiCm(depth)[1], -1, 1)),
    );
  }

  /** How far in azimuth, to either side, a ball reaches into the wall at a level.
   * @param {Site} centre @param {number} radiusCm @param {number} level */
  reach(centre, radiusCm, level) {
    const ownCm = Math.hypot(centre.x, centre.y);
    const cosines = [this.point(centre).depth, ...steps(0, 1, 16)].map((depth) => {
      const { x, z } = this.site({ latitude: this.latitudeAt(level, depth), depth, azimuth: 0 });
      if (Math.abs(this.level(z) - level) > 1e-6) return 1;
      return (x ** 2 + ownCm ** 2 + (z - centre.z) ** 2 - radiusCm ** 2) / Math.max(2 * x * ownCm, 1e-12);
    });
    return Math.acos(clamp(Math.min(...cosines), -1, 1));
  }
}

/** The edge of a patch as [level, azimuth], finely enough to look round.
 * @param {number[]} levels @param {number[]} azimuths */
export function patchOutline(levels, azimuths) {
  return [
    ...steps(azimuths[0], azimuths[1], 24).map((azimuth) => [levels[0], azimuth]),
    ...steps(levels[0], levels[1], 12).map((level) => [level, azimuths[1]]),
    ...steps(azimuths[1], azimuths[0], 24).map((azimuth) => [levels[1], azimuth]),
    ...steps(levels[1], levels[0], 12).map((level) => [level, azimuths[0]]),
  ];
}
