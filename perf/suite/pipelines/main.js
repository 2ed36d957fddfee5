// Sends a list through chains of map, filter and reduce, with closures that are composed and that capture variables.
"use strict";

/** @typedef {(n: number) => number} Step */
/** @type {(first: Step, second: Step) => Step} */
const then = (first, second) => (n) => second(first(n));
/** @type {(amount: number) => Step} */
const adding = (amount) => (n) => n + amount;
/** @type {(factor: number) => Step} */
const scaling = (factor) => (n) => n * factor % 10007;

/** @param {number[]} numbers @param {number} round */
function runRound(numbers, round) {
  const scramble = then(then(adding(round), scaling(37)), adding(3));
  const divisor = 2 + round % 3;
  let seen = 0;
  const sum = numbers
    .map(scramble)
    .filter((n) => n % divisor !== 0)
    .map((n) => { seen++; return n * n % 1009; })
    .filter((n) => n > 100)
    .reduce((total, n) => total + n, 0);
  return numbers.some((n) => scramble(n) === round) ? sum + seen : sum;
}

/** @param {number} rounds */
function run(rounds) {
  const numbers = Array.from({ length: 2000 }, (_, n) => n * 7 % 2003);
  let digest = 0;
  for (let round = 0; round < rounds; round++) digest = (digest * 31 + runRound(numbers, round)) % 1000003;
  return `digest ${digest}`;
}

const result = run(1000);
console.log(result);
if (result !== "digest 229874") throw new Error("wrong result");
