// Writes a text of made-up words, counts them in a hash map, and builds a report of them by frequency.
"use strict";

/** @param {number} seed @param {number} words */
function compose(seed, words) {
  const syllables = "ka lo mi ren tu sha vor ne pli do gar we".split(" ");
  let text = "";
  for (let i = 0; i < words; i++) {
    if (i > 0) text += " ";
    for (let part = 0; part <= i % 4; part++) {
      seed = (seed * 1021 + 12347) % 1048573;
      text += syllables[seed % 12];
    }
  }
  return text;
}

/** @param {string} text */
function tally(text) {
  const counts = new Map();
  for (const word of text.split(" ")) counts.set(word, (counts.get(word) ?? 0) + 1);
  return counts;
}

/** @param {ReturnType<typeof tally>} counts */
function makeReport(counts) {
  const words = [...counts.keys()];
  words.sort((a, b) => counts.get(a) !== counts.get(b) ? counts.get(b) - counts.get(a) : a < b ? -1 : 1);
  let report = "";
  for (const word of words) report += `${word.toUpperCase()}: ${counts.get(word)}\n`;
  return report;
}

/** @param {number} rounds */
function run(rounds) {
  let digest = 0;
  for (let round = 1; round <= rounds; round++) {
    const report = makeReport(tally(compose(round, 40000)));
    for (let i = 0; i < report.length; i++) digest = (digest * 31 + report.charCodeAt(i)) % 1000003;
  }
  return `digest ${digest}`;
}

const result = run(6);
console.log(result);
if (result !== "digest 367967") throw new Error("wrong result");
