// Grows random expression trees from six classes of node, substitutes into them, and evaluates them.
"use strict";

/** @typedef {{ at(x: number): number, substitute(x: Expression): Expression }} Expression */

class Constant {
  /** @param {number} number */
  constructor(number) { this.number = number; }
  at() { return this.number; }
  substitute() { return this; }
}

class Unknown {
  /** @param {number} x */
  at(x) { return x; }
  /** @param {Expression} x */
  substitute(x) { return x; }
}

class Complement {
  /** @param {Expression} operand */
  constructor(operand) { this.operand = operand; }
  /** @param {number} x */
  at(x) { return 1 - this.operand.at(x); }
  /** @param {Expression} x */
  substitute(x) { return new Complement(this.operand.substitute(x)); }
}

class Binary {
  /** @param {Expression} left @param {Expression} right */
  constructor(left, right) { this.left = left; this.right = right; }
}

class Mean extends Binary {
  /** @param {number} x */
  at(x) { return (this.left.at(x) + this.right.at(x)) / 2; }
  /** @param {Expression} x */
  substitute(x) { return new Mean(this.left.substitute(x), this.right.substitute(x)); }
}

class Product extends Binary {
  /** @param {number} x */
  at(x) { return this.left.at(x) * this.right.at(x); }
  /** @param {Expression} x */
  substitute(x) { return new Product(this.left.substitute(x), this.right.substitute(x)); }
}

class Gap extends Binary {
  /** @param {number} x */
  at(x) { return Math.abs(this.left.at(x) - this.right.at(x)); }
  /** @param {Expression} x */
  substitute(x) { return new Gap(this.left.substitute(x), this.right.substitute(x)); }
}

let seed = 1;

/** @param {number} depth @returns {Expression} */
function grow(depth) {
  seed = (seed * 1021 + 12347) % 1048573;
  if (depth === 0) return seed % 2 === 0 ? new Unknown() : new Constant(seed % 100 / 100);
  const choice = seed % 4;
  if (choice === 0) return new Complement(grow(depth - 1));
  const left = grow(depth - 1);
  const right = grow(depth - 1);
  if (choice === 1) return new Mean(left, right);
  return choice === 2 ? new Product(left, right) : new Gap(left, right);
}

/** @param {number} trees */
function run(trees) {
  let sum = 0;
  for (let i = 0; i < trees; i++) {
    const tree = grow(8).substitute(grow(2));
    for (let step = 0; step < 20; step++) sum += tree.at(step / 20);
  }
  return sum.toFixed(6);
}

const result = run(1000);
console.log(result);
if (result !== "7014.836598") throw new Error("wrong result");
