// Builds and drops complete binary trees of several depths while one large tree stays alive.
"use strict";

class Tree {
  /** @param {Tree | null} left @param {Tree | null} right */
  constructor(left, right) { this.left = left; this.right = right; }
  /** @returns {number} */
  size() { return this.left === null || this.right === null ? 1 : 1 + this.left.size() + this.right.size(); }
}

/** @param {number} depth @returns {Tree} */
function grow(depth) {
  return depth === 0 ? new Tree(null, null) : new Tree(grow(depth - 1), grow(depth - 1));
}

/** @param {number} deepest */
function run(deepest) {
  const kept = grow(deepest);
  let nodes = 0;
  for (let depth = 4; depth <= deepest; depth += 2) {
    const count = 2 ** (deepest - depth + 4);
    for (let i = 0; i < count; i++) nodes += grow(depth).size();
  }
  return `${nodes} dropped, ${kept.size()} kept`;
}

const result = run(15);
console.log(result);
if (result !== "6247776 dropped, 65535 kept") throw new Error("wrong result");
