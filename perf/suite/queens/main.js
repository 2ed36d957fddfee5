// Counts the ways to place queens on a board so that none attacks another, by backtracking.
"use strict";

class Board {
  /** @param {number} size */
  constructor(size) {
    this.size = size;
    this.columns = new Array(size).fill(false);
    this.rising = new Array(2 * size).fill(false);
    this.falling = new Array(2 * size).fill(false);
  }
  /** @param {number} row @param {number} column */
  isAttacked(row, column) {
    return this.columns[column] || this.rising[row + column] || this.falling[row - column + this.size];
  }
  /** @param {number} row @param {number} column @param {boolean} taken */
  mark(row, column, taken) {
    this.columns[column] = taken;
    this.rising[row + column] = taken;
    this.falling[row - column + this.size] = taken;
  }
  /** @param {number} row @returns {number} */
  solutions(row) {
    if (row === this.size) return 1;
    let count = 0;
    for (let column = 0; column < this.size; column++) {
      if (this.isAttacked(row, column)) continue;
      this.mark(row, column, true);
      count += this.solutions(row + 1);
      this.mark(row, column, false);
    }
    return count;
  }
}

/** @param {number} largest */
function run(largest) {
  let count = 0;
  for (let size = 1; size <= largest; size++) count += new Board(size).solutions(0);
  return `${count} solutions`;
}

const result = run(12);
console.log(result);
if (result !== "18105 solutions") throw new Error("wrong result");
