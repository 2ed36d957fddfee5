// A synthetic mix in the manner of Pystone: small procedures, globals, record copies, string tests and tables.
"use strict";

class Entry {
  /** @param {number} kind @param {number} amount @param {string} label */
  constructor(kind, amount, label) { this.kind = kind; this.amount = amount; this.label = label; }
  copy() { return new Entry(this.kind, this.amount, this.label); }
}

let total = 0;
let flag = false;
let current = new Entry(0, 40, "SYNTHETIC PROGRAM, FIRST STRING");
const row = new Array(50).fill(0);
const table = Array.from({ length: 50 }, () => new Array(50).fill(0));

/** @param {number} a @param {number} b */
function combine(a, b) { return a + b + 2; }

/** @param {number} kind */
function nextKind(kind) {
  if (kind === 0) return flag ? 2 : 1;
  if (kind === 1) return total % 2 === 0 ? 3 : 0;
  return kind === 2 ? 4 : kind - 3;
}

/** @param {string} a @param {string} b @param {number} at */
function precedes(a, b, at) {
  if (a.charCodeAt(at) !== b.charCodeAt(at)) return a.charCodeAt(at) < b.charCodeAt(at);
  return a < b;
}

/** @param {number} at @param {number} amount */
function tabulate(at, amount) {
  row[at] = amount;
  row[at + 1] = row[at];
  row[at + 30] = at;
  for (let column = at; column < at + 2; column++) table[at][column] = at;
  table[at][at - 1] += 1;
  table[at + 20][at] = row[at];
}

/** @param {Entry} entry @param {string} label */
function revise(entry, label) {
  const copy = entry.copy();
  copy.kind = nextKind(entry.kind);
  if (copy.kind === 0) copy.label = label;
  else copy.amount = combine(entry.amount, copy.kind) % 100;
  return copy;
}

/** @param {number} loops */
function run(loops) {
  const labels =
    ["SYNTHETIC PROGRAM, FIRST STRING", "SYNTHETIC PROGRAM, OTHER STRING", "SYNTHETIC PROGRAM, THIRD STRING"];
  for (let i = 0; i < loops; i++) {
    const label = labels[i % 3];
    flag = precedes(current.label, label, 16 + i % 8);
    let amount = 0;
    for (let step = 2; step < 4; step++) amount = combine(5 * step, amount);
    tabulate(5 + i % 10, amount);
    current = revise(current, label);
    for (let letter = 65; letter <= 67; letter++) {
      if (label.charCodeAt(i % 30) === letter) amount += nextKind(current.kind);
    }
    total = (total + 7 * amount + Math.floor(current.amount / 3)) % 1000003;
  }
  return `${total} ${table[8][7]} ${current.amount}`;
}

const result = run(2000000);
console.log(result);
if (result !== "106046 200000 52") throw new Error("wrong result");
