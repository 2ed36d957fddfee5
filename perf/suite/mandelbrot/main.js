// Counts the pixels of a square picture that lie in the Mandelbrot set, and the steps taken to find out.
"use strict";

/** @param {number} cx @param {number} cy @param {number} limit */
function escapeTime(cx, cy, limit) {
  let x = 0;
  let y = 0;
  let steps = 0;
  while (steps < limit && x * x + y * y <= 4) {
    const nextX = x * x - y * y + cx;
    y = 2 * x * y + cy;
    x = nextX;
    steps++;
  }
  return steps;
}

/** @param {number} size */
function draw(size) {
  let inside = 0;
  let total = 0;
  for (let row = 0; row < size; row++) {
    for (let column = 0; column < size; column++) {
      const steps = escapeTime(2.5 * column / size - 2, 2.5 * row / size - 1.25, 200);
      total += steps;
      if (steps === 200) inside++;
    }
  }
  return `${inside} inside, ${total} steps`;
}

const result = draw(900);
console.log(result);
if (result !== "198027 inside, 43594541 steps") throw new Error("wrong result");
