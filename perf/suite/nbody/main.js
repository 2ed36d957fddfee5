// A star and four planets under gravity. Prints the total energy before and after.
"use strict";

class Body {
  /** @param {number} distance @param {number} speed @param {number} mass */
  constructor(distance, speed, mass) {
    this.x = distance;
    this.y = 0;
    this.z = distance / 50;
    this.vx = 0;
    this.vy = speed;
    this.vz = 0;
    this.mass = mass;
  }
}

/** @param {Body[]} bodies @param {number} dt */
function advance(bodies, dt) {
  for (let i = 0; i < bodies.length; i++) {
    const a = bodies[i];
    for (let j = i + 1; j < bodies.length; j++) {
      const b = bodies[j];
      const dx = b.x - a.x, dy = b.y - a.y, dz = b.z - a.z;
      const square = dx * dx + dy * dy + dz * dz;
      const pull = dt / (square * Math.sqrt(square));
      a.vx += dx * b.mass * pull;
      a.vy += dy * b.mass * pull;
      a.vz += dz * b.mass * pull;
      b.vx -= dx * a.mass * pull;
      b.vy -= dy * a.mass * pull;
      b.vz -= dz * a.mass * pull;
    }
  }
  for (const body of bodies) {
    body.x += dt * body.vx;
    body.y += dt * body.vy;
    body.z += dt * body.vz;
  }
}

/** @param {Body[]} bodies */
function totalEnergy(bodies) {
  let energy = 0;
  for (let i = 0; i < bodies.length; i++) {
    const a = bodies[i];
    energy += a.mass * (a.vx * a.vx + a.vy * a.vy + a.vz * a.vz) / 2;
    for (let j = i + 1; j < bodies.length; j++) {
      const b = bodies[j];
      const dx = b.x - a.x, dy = b.y - a.y, dz = b.z - a.z;
      energy -= a.mass * b.mass / Math.sqrt(dx * dx + dy * dy + dz * dz);
    }
  }
  return energy;
}

/** @param {number} steps */
function simulate(steps) {
  const bodies = [new Body(0, 0, 40)];
  for (let i = 1; i <= 4; i++) {
    const distance = 2.5 * i * i + 2;
    bodies.push(new Body(distance, Math.sqrt(40 / distance), 0.04 / i));
  }
  const before = totalEnergy(bodies);
  for (let step = 0; step < steps; step++) advance(bodies, 0.01);
  return `${before.toFixed(9)} ${totalEnergy(bodies).toFixed(9)}`;
}

const result = simulate(800000);
console.log(result);
if (result !== "-0.226846277 -0.226843143") throw new Error("wrong result");
