// Quicksorts doubly linked lists through iterators.
"use strict";

class ListNode {
  /** @param {number} item */
  constructor(item) {
    this.item = item;
    /** @type {ListNode} */ this.next = this;
    /** @type {ListNode} */ this.previous = this;
  }
}

class Cursor {
  /** @param {ListNode} node */
  constructor(node) { this.node = node; }
  current() { return this.node.item; }
  /** @param {number} n */
  replace(n) { this.node.item = n; }
  forward() { this.node = this.node.next; }
  back() { this.node = this.node.previous; }
  copy() { return new Cursor(this.node); }
}

class LinkedList {
  sentinel = new ListNode(0);
  length = 0;
  first() { return new Cursor(this.sentinel.next); }
  last() { return new Cursor(this.sentinel.previous); }
  /** @param {number} n */
  add(n) {
    const node = new ListNode(n);
    link(this.sentinel.previous, node);
    link(node, this.sentinel);
    this.length++;
  }
}

/** @param {ListNode} before @param {ListNode} after */
function link(before, after) {
  before.next = after;
  after.previous = before;
}

/** @param {Cursor} first @param {Cursor} last @param {number} count */
function quicksort(first, last, count) {
  if (count < 2) return;
  const pivot = first.current();
  const up = first.copy();
  const down = last.copy();
  let low = 0;
  let high = count - 1;
  while (low <= high) {
    while (up.current() < pivot) { up.forward(); low++; }
    while (down.current() > pivot) { down.back(); high--; }
    if (low <= high) {
      const held = up.current();
      up.replace(down.current());
      down.replace(held);
      up.forward();
      down.back();
      low++;
      high--;
    }
  }
  quicksort(first, down, high + 1);
  quicksort(up, last, count - low);
}

/** @param {number} rounds @param {number} length */
function run(rounds, length) {
  let seed = 1;
  let digest = 0;
  for (let round = 0; round < rounds; round++) {
    const list = new LinkedList();
    for (let i = 0; i < length; i++) {
      seed = (seed * 1021 + 12347) % 1048573;
      list.add(seed);
    }
    quicksort(list.first(), list.last(), list.length);
    const cursor = list.first();
    for (let i = 0; i < length; i++) {
      digest = (digest * 31 + cursor.current()) % 1000003;
      cursor.forward();
    }
  }
  return `digest ${digest}`;
}

const result = run(5, 100000);
console.log(result);
if (result !== "digest 876983") throw new Error("wrong result");
