// Makes many points from sines and cosines, scales each to length one, and finds the corner of their bounding box.
"use strict";

class Point {
  /** @param {number} x @param {number} y @param {number} z */
  constructor(x, y, z) { this.x = x; this.y = y; this.z = z; }
  normalize() {
    const length = Math.sqrt(this.x * this.x + this.y * this.y + this.z * this.z);
    this.x /= length;
    this.y /= length;
    this.z /= length;
  }
  /** @param {Point} other */
  include(other) {
    if (other.x > this.x) this.x = other.x;
    if (other.y > this.y) this.y = other.y;
    if (other.z > this.z) this.z = other.z;
  }
}

/** @param {number} count @param {number} stretch */
function findCorner(count, stretch) {
  const points = [];
  for (let i = 0; i < count; i++) {
    const sine = Math.sin(i);
    points.push(new Point(sine, Math.cos(i) * stretch, sine * sine / 2));
  }
  for (const point of points) point.normalize();
  const corner = new Point(-1, -1, -1);
  for (const point of points) corner.include(point);
  return corner;
}

/** @param {number} rounds */
function run(rounds) {
  let sum = 0;
  for (let round = 0; round < rounds; round++) {
    const corner = findCorner(100000, 2 + round);
    sum += corner.x + corner.y + corner.z;
  }
  return sum.toFixed(6);
}

const result = run(6);
console.log(result);
if (result !== "14.049845") throw new Error("wrong result");
