// Traces rays among mirrored spheres. Nearly every operation makes a small vector that dies at once.
"use strict";

class Vector {
  /** @param {number} x @param {number} y @param {number} z */
  constructor(x, y, z) { this.x = x; this.y = y; this.z = z; }
  /** @param {Vector} v */
  plus(v) { return new Vector(this.x + v.x, this.y + v.y, this.z + v.z); }
  /** @param {Vector} v */
  minus(v) { return new Vector(this.x - v.x, this.y - v.y, this.z - v.z); }
  /** @param {number} k */
  times(k) { return new Vector(this.x * k, this.y * k, this.z * k); }
  /** @param {Vector} v */
  dot(v) { return this.x * v.x + this.y * v.y + this.z * v.z; }
  unit() { return this.times(1 / Math.sqrt(this.dot(this))); }
}

class Ray {
  /** @param {Vector} origin @param {Vector} direction */
  constructor(origin, direction) { this.origin = origin; this.direction = direction; }
}

class Sphere {
  /** @param {Vector} centre @param {Vector} colour */
  constructor(centre, colour) { this.centre = centre; this.colour = colour; }
  /** @param {Ray} ray */
  distance(ray) {
    const offset = this.centre.minus(ray.origin);
    const along = offset.dot(ray.direction);
    const square = 1 - offset.dot(offset) + along * along;
    return square < 0 ? -1 : along - Math.sqrt(square);
  }
}

/** @param {Sphere[]} scene @param {Ray} ray @param {number} bounces @returns {Vector} */
function trace(scene, ray, bounces) {
  let hit = null;
  let nearest = 1000;
  for (const sphere of scene) {
    const distance = sphere.distance(ray);
    if (distance > 0.001 && distance < nearest) { hit = sphere; nearest = distance; }
  }
  if (hit === null) return new Vector(0.2, 0.3, 0.5).times(1 + ray.direction.y);
  const point = ray.origin.plus(ray.direction.times(nearest));
  const normal = point.minus(hit.centre);
  const lit = hit.colour.times(Math.max(0.1, normal.dot(new Vector(5, 9, -3).minus(point).unit())));
  if (bounces === 0) return lit;
  const mirrored = ray.direction.minus(normal.times(2 * normal.dot(ray.direction)));
  return lit.plus(trace(scene, new Ray(point, mirrored), bounces - 1).times(0.5));
}

/** @param {number} size */
function render(size) {
  const scene = [];
  for (let i = 0; i < 9; i++) {
    const centre = new Vector(i % 3 * 2.1 - 2.1, Math.floor(i / 3) * 2.1 - 2.1, 6 + i % 2);
    scene.push(new Sphere(centre, new Vector(i / 9, 0.5, 0.25)));
  }
  const eye = new Vector(0, 0, 0);
  let sum = eye;
  for (let row = 0; row < size; row++) {
    for (let column = 0; column < size; column++) {
      const direction = new Vector(column / size - 0.5, row / size - 0.5, 1).unit();
      sum = sum.plus(trace(scene, new Ray(eye, direction), 3));
    }
  }
  return `${sum.x.toFixed(2)} ${sum.y.toFixed(2)} ${sum.z.toFixed(2)}`;
}

const result = render(600);
console.log(result);
if (result !== "99382.71 135317.50 142110.90") throw new Error("wrong result");
