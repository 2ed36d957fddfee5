// The largest singular value of a matrix given by a formula, by power iteration.
"use strict";

/** @param {number} row @param {number} column */
function entry(row, column) {
  const diagonal = row + column;
  return 1 / (diagonal * (diagonal + 1) / 2 + row + 1);
}

/** @param {Float64Array} vector @param {boolean} transposed @returns {Float64Array} */
function times(vector, transposed) {
  const size = vector.length;
  const product = new Float64Array(size);
  for (let i = 0; i < size; i++) {
    let sum = 0;
    for (let j = 0; j < size; j++) sum += (transposed ? entry(j, i) : entry(i, j)) * vector[j];
    product[i] = sum;
  }
  return product;
}

/** @param {Float64Array} a @param {Float64Array} b */
function dot(a, b) {
  let sum = 0;
  for (let i = 0; i < a.length; i++) sum += a[i] * b[i];
  return sum;
}

/** @param {number} size */
function norm(size) {
  /** @type {Float64Array} */
  let current = new Float64Array(size).fill(1);
  let previous = current;
  for (let step = 0; step < 20; step++) {
    previous = current;
    current = times(times(previous, false), true);
  }
  return Math.sqrt(dot(current, previous) / dot(previous, previous));
}

const result = norm(1000).toFixed(9);
console.log(result);
if (result !== "1.274224148") throw new Error("wrong result");
