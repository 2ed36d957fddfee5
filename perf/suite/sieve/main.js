// The 10,000th prime, from a sieve of lazy streams. Needs a deep stack: node --stack-size=7000.
"use strict";

class Stream {
  /** @param {number} head @param {{ force(): Stream }} tail */
  constructor(head, tail) { this.head = head; this.tail = tail; }
  rest() { return this.tail.force(); }
}

class Counting {
  /** @param {number} n */
  constructor(n) { this.n = n; }
  force() { return countFrom(this.n + 1); }
}

class Sifting {
  /** @param {number} prime @param {Stream} source */
  constructor(prime, source) { this.prime = prime; this.source = source; }
  force() { return sift(this.prime, this.source.rest()); }
}

class Sieving {
  /** @param {Stream} source */
  constructor(source) { this.source = source; }
  force() { return sieve(sift(this.source.head, this.source.rest())); }
}

/** @param {number} n @returns {Stream} */
function countFrom(n) { return new Stream(n, new Counting(n)); }

/** @param {number} prime @param {Stream} source @returns {Stream} */
function sift(prime, source) {
  while (source.head % prime === 0) source = source.rest();
  return new Stream(source.head, new Sifting(prime, source));
}

/** @param {Stream} source @returns {Stream} */
function sieve(source) { return new Stream(source.head, new Sieving(source)); }

/** @param {Stream} stream @param {number} n */
function nth(stream, n) {
  for (let i = 1; i < n; i++) stream = stream.rest();
  return stream.head;
}

const result = `${nth(sieve(countFrom(2)), 10000)}`;
console.log(result);
if (result !== "104729") throw new Error("wrong result");
