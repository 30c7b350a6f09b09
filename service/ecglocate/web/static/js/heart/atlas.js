// A whole heart's anatomy as arrays, and a value that is known at its sites as a smooth field.

import { getAnatomy } from "../api.js";
import { difference, dot, unit } from "../numbers.js";

// About half the distance between neighbouring sites: it hides their cells, and blurs no further.
const SMOOTHING_CM = 0.35;
export const REACH_CM = 1.2;

/** @param {number[][]} points */
const centroid = (points) =>
  [0, 1, 2].map((axis) => points.reduce((sum, point) => sum + point[axis], 0) / points.length);

/** @param {number[]} one @param {number[]} other */
const squareCm2 = (one, other) =>
  (one[0] - other[0]) ** 2 + (one[1] - other[1]) ** 2 + (one[2] - other[2]) ** 2;

/** Each vertex's normal is the mean of its triangles', by their areas. @param {Anatomy["surface"]} surface */
function vertexNormals({ vertices_cm, triangles }) {
  const sums = vertices_cm.map(() => [0, 0, 0]);
  for (const corners of triangles) {
    const [one, other] = [1, 2].map((at) => difference(vertices_cm[corners[at]], vertices_cm[corners[0]]));
    for (const corner of corners) {
      sums[corner][0] += one[1] * other[2] - one[2] * other[1];
      sums[corner][1] += one[2] * other[0] - one[0] * other[2];
      sums[corner][2] += one[0] * other[1] - one[1] * other[0];
    }
  }
  return Float32Array.from(sums.flatMap(unit));
}

export class Atlas {
  /** @param {Anatomy} anatomy */
  constructor({ regions, sites, surface, landmarks_cm, body_axes }) {
    this.isPersonal = Boolean(body_axes);
    /** To the patient's left, back and head. A person's own meshes may lie any way round. */
    this.bodyAxes = body_axes ?? [
      [1, 0, 0],
      [0, 1, 0],
      [0, 0, 1],
    ];
    this.regions = regions;
    this.sites = sites;
    this.surface = surface;
    this.landmarksCm = landmarks_cm;
    this.positionsCm = sites.map((site) => site.position_cm);
    this.corners = Uint32Array.from(surface.triangles.flat());
    this.normals = vertexNormals(surface);
    const middlesCm = this.bodyAxes.map((axis) => {
      const values = this.positionsCm.map((point) => dot(point, axis));
      return (Math.min(...values) + Math.max(...values)) / 2;
    });
    this.centreCm = this.fromBody(middlesCm);
    this.radiusCm = Math.sqrt(
      surface.vertices_cm.reduce((most, point) => Math.max(most, squareCm2(point, this.centreCm)), 0),
    );
    this.neighbours = this.positionsCm.map((centre) =>
      this.sitesWhere((point) => squareCm2(point, centre) < REACH_CM ** 2),
    );
    const chambers = new Map(regions.map(({ name, chamber }) => [name, chamber]));
    this.chambers = sites.map((site) => chambers.get(site.region));
    this.rightness = this.onSurface(this.chambers.map((chamber) => Number(chamber === "right")));
  }

  /** Turns a vector of the patient's left, back and head into the atlas's frame. @param {number[]} vector */
  fromBody(vector) {
    return [0, 1, 2].map((axis) =>
      dot(
        vector,
        this.bodyAxes.map((direction) => direction[axis]),
      ),
    );
  }

  /** The inverse of `fromBody`. @param {number[]} vector */
  toBody(vector) {
    return this.bodyAxes.map((direction) => dot(vector, direction));
  }

  /** @param {(pointCm: number[], index: number) => boolean} holds */
  sitesWhere(holds) {
    return [...this.positionsCm.keys()].filter((index) => holds(this.positionsCm[index], index));
  }

  /** @param {number[]} pointCm */
  nearest(pointCm, among = [...this.positionsCm.keys()]) {
    const squares = among.map((index) => squareCm2(this.positionsCm[index], pointCm));
    return this.sites[among[squares.indexOf(Math.min(...squares))]];
  }

  /** The site in the middle of a region. @param {string} name */
  middleSite(name) {
    const members = this.sitesWhere((_, index) => this.sites[index].region === name);
    return this.nearest(centroid(members.map((index) => this.positionsCm[index])), members);
  }

  /** @param {Region["chamber"]} chamber */
  chamberMiddleCm(chamber) {
    return centroid(this.positionsCm.filter((_, index) => this.chambers[index] === chamber));
  }

  /** The mean of the values of the sites `near` a point, weighted by a Gaussian of their distance.
   * @param {number[]} values @param {number[]} pointCm @param {number[]} near */
  valueAt(values, pointCm, near) {
    let [sum, total] = [0, 1e-30];
    for (const index of near) {
      const square = squareCm2(this.positionsCm[index], pointCm);
      if (square > REACH_CM ** 2) continue;
      const weight = Math.exp(-square / (2 * SMOOTHING_CM ** 2));
      sum += weight * values[index];
      total += weight;
    }
    return sum / total;
  }

  /** From a value a site to a value a vertex. @param {number[]} values */
  onSurface(values) {
    const { vertices_cm, sites } = this.surface;
    return Float32Array.from(vertices_cm, (point, at) =>
      this.valueAt(values, point, this.neighbours[sites[at]]),
    );
  }

  /** How far a point lies from the heart's centre in a direction. @param {number[]} pointCm @param {number[]} direction */
  along(pointCm, direction) {
    return dot(difference(pointCm, this.centreCm), direction);
  }
}

/** @type {Map<string, Atlas>} */
const loaded = new Map();

/** Null for a model of one tissue. @param {Card} card @param {AbortSignal} signal */
export async function loadAtlas(card, signal) {
  if (!card.population) return null;
  // Models of one population share their anatomy, and its checksum tells.
  const key = card.sha256["anatomy.json"];
  if (!loaded.has(key)) loaded.set(key, new Atlas(await getAnatomy(card.name, signal)));
  return loaded.get(key) ?? null;
}
