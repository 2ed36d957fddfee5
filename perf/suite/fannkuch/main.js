// For every order of a stack of pancakes, flips as many as the top one says until the smallest is on top.
"use strict";

/** @param {Int32Array} order @param {Int32Array} stack */
function countFlips(order, stack) {
  for (let i = 0; i < order.length; i++) stack[i] = order[i];
  let flips = 0;
  while (stack[0] !== 0) {
    for (let low = 0, high = stack[0]; low < high; low++, high--) swap(stack, low, high);
    flips++;
  }
  return flips;
}

/** @param {Int32Array} items @param {number} i @param {number} j */
function swap(items, i, j) {
  const held = items[i];
  items[i] = items[j];
  items[j] = held;
}

/** @param {number} size */
function run(size) {
  const order = Int32Array.from({ length: size }, (_, i) => i);
  const stack = new Int32Array(size);
  const swaps = new Int32Array(size);
  let most = 0;
  let total = 0;
  let level = 1;
  while (level < size) {
    if (swaps[level] < level) {
      swap(order, level % 2 === 0 ? 0 : swaps[level], level);
      const flips = countFlips(order, stack);
      most = Math.max(most, flips);
      total += flips;
      swaps[level] += 1;
      level = 1;
    } else {
      swaps[level] = 0;
      level++;
    }
  }
  return `${total} flips, at most ${most}`;
}

const result = run(10);
console.log(result);
if (result !== "22169434 flips, at most 38") throw new Error("wrong result");
