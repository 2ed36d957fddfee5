// A recursive-descent parser for JSON with whole numbers and no escapes, run on a generated document.
"use strict";

class Parser {
  /** @param {string} text */
  constructor(text) { this.text = text; this.at = 0; }
  /** @returns {unknown} */
  parseValue() {
    switch (this.peek()) {
      case 123: return this.parseObject();
      case 91: return this.parseArray();
      case 34: return this.parseString();
      case 116: this.expectWord("true"); return true;
      case 102: this.expectWord("false"); return false;
      case 110: this.expectWord("null"); return null;
      default: return this.parseNumber();
    }
  }
  parseObject() {
    const members = new Map();
    this.expect(123);
    if (this.accept(125)) return members;
    do {
      const key = this.parseString();
      this.expect(58);
      members.set(key, this.parseValue());
    } while (this.accept(44));
    this.expect(125);
    return members;
  }
  parseArray() {
    /** @type {unknown[]} */
    const items = [];
    this.expect(91);
    if (this.accept(93)) return items;
    do items.push(this.parseValue()); while (this.accept(44));
    this.expect(93);
    return items;
  }
  parseString() {
    this.expect(34);
    const start = this.at;
    while (this.text.charCodeAt(this.at) !== 34) this.at++;
    return this.text.slice(start, this.at++);
  }
  parseNumber() {
    const sign = this.accept(45) ? -1 : 1;
    let number = 0;
    for (let code = this.text.charCodeAt(this.at); code >= 48 && code <= 57; code = this.text.charCodeAt(++this.at)) {
      number = number * 10 + code - 48;
    }
    return sign * number;
  }
  peek() {
    while (this.text.charCodeAt(this.at) <= 32) this.at++;
    return this.text.charCodeAt(this.at);
  }
  /** @param {number} code */
  accept(code) {
    if (this.peek() !== code) return false;
    this.at++;
    return true;
  }
  /** @param {number} code */
  expect(code) { if (!this.accept(code)) throw new Error(`unexpected character at ${this.at}`); }
  /** @param {string} word */
  expectWord(word) { for (let i = 0; i < word.length; i++) this.expect(word.charCodeAt(i)); }
}

/** @param {unknown} json @returns {number} */
function weigh(json) {
  if (typeof json === "number") return json;
  if (typeof json === "string") return json.length;
  let weight = 1;
  if (Array.isArray(json)) for (const item of json) weight += weigh(item);
  else if (json instanceof Map) for (const member of json.values()) weight += weigh(member);
  return weight;
}

/** @param {number} users */
function makeDocument(users) {
  const entries = [];
  for (let i = 0; i < users; i++) {
    entries.push(`{"id": ${i}, "name": "user number ${i}", "active": ${i % 3 === 0}, "manager": null, `
      + `"scores": [${i % 7}, ${i % 11}, -${i % 13 + 1}], "home": {"city": "town ${i % 50}", "tags": []}}`);
  }
  return "[" + entries.join(",\n") + "]";
}

/** @param {number} rounds */
function run(rounds) {
  const text = makeDocument(2000);
  let weight = 0;
  for (let round = 0; round < rounds; round++) weight += weigh(new Parser(text).parseValue());
  return `${text.length} characters, weight ${weight}`;
}

const result = run(25);
console.log(result);
if (result !== "275508 characters, weight 51437200") throw new Error("wrong result");
