// An incremental constraint solver after DeltaBlue. Strengths run from 0, the weakest, to 4, required.
"use strict";

class Variable {
  /** @param {number} value */
  constructor(value) {
    this.value = value;
    /** @type {Constraint[]} */ this.constraints = [];
    /** @type {Constraint | null} */ this.source = null;
    this.resistance = 0;
    this.mark = 0;
  }
}

let lastMark = 0;

class Constraint {
  /** @param {number} strength */
  constructor(strength) {
    this.strength = strength;
    /** @type {Variable | null} */ this.output = null;
  }
  /** @param {number} _mark @returns {Variable | null} */
  choose(_mark) { return null; }
  /** @param {Variable} _target */
  execute(_target) {}
  /** @returns {Variable | null} */
  input() { return null; }
  resistance() { return this.strength; }
  /** @param {Variable} v @param {number} mark */
  canTake(v, mark) { return v.mark !== mark && v.resistance < this.strength; }
  enforce() {
    lastMark++;
    /** @type {Constraint | null} */
    let displaced = this;
    while (displaced !== null) displaced = displaced.claim(lastMark);
  }
  /** @param {number} mark */
  claim(mark) {
    const target = this.choose(mark);
    this.output = target;
    if (target === null) return null;
    const loser = target.source;
    if (loser !== null) loser.output = null;
    target.source = this;
    target.mark = mark;
    const input = this.input();
    if (input !== null) input.mark = mark;
    for (const c of downstream(target)) c.refresh();
    return loser;
  }
  run() { if (this.output !== null) this.execute(this.output); }
  refresh() {
    if (this.output === null) return;
    this.output.resistance = this.resistance();
    this.execute(this.output);
  }
}

/** @param {Variable} start */
function downstream(start) {
  const plan = [];
  if (start.source !== null) plan.push(start.source);
  const pending = [start];
  for (let i = 0; i < pending.length; i++) {
    for (const c of pending[i].constraints) {
      if (c.output !== null && c.output !== pending[i]) { plan.push(c); pending.push(c.output); }
    }
  }
  return plan;
}

class Pin extends Constraint {
  /** @param {Variable} v @param {number} strength */
  constructor(v, strength) { super(strength); this.pinned = v; v.constraints.push(this); }
  /** @param {number} mark */
  choose(mark) { return this.canTake(this.pinned, mark) ? this.pinned : null; }
  retract() {
    const pinned = this.pinned;
    pinned.constraints.splice(pinned.constraints.indexOf(this), 1);
    if (this.output === null) return;
    pinned.source = null;
    pinned.resistance = 0;
    const freed = [pinned];
    for (const c of downstream(pinned)) { c.refresh(); freed.push(/** @type {Variable} */ (c.output)); }
    for (let level = 4; level > 0; level--) {
      for (const v of freed) {
        for (const c of v.constraints) if (c.output === null && c.strength === level) c.enforce();
      }
    }
  }
}

class Equality extends Constraint {
  /** @param {Variable} left @param {Variable} right */
  constructor(left, right) { super(4); this.left = left; this.right = right; }
  attach() { this.left.constraints.push(this); this.right.constraints.push(this); this.enforce(); }
  input() { return this.output === this.left ? this.right : this.left; }
  resistance() { return Math.min(this.strength, this.input().resistance); }
  /** @param {Variable} target */
  execute(target) { target.value = target === this.left ? this.right.value : this.left.value; }
  /** @param {number} mark */
  choose(mark) {
    const { left, right } = this;
    if (this.canTake(left, mark) && (right.mark === mark || left.resistance < right.resistance)) return left;
    return this.canTake(right, mark) ? right : null;
  }
}

class Scale extends Equality {
  /** @param {Variable} left @param {Variable} right @param {number} factor */
  constructor(left, right, factor) { super(left, right); this.factor = factor; }
  /** @param {Variable} target */
  execute(target) {
    const { left, right, factor } = this;
    target.value = target === left ? Math.floor((right.value - 1000) / factor) : left.value * factor + 1000;
  }
}

/** @param {Variable} edited @param {Variable} watched @param {number} from @param {number} steps */
function drag(edited, watched, from, steps) {
  const edit = new Pin(edited, 3);
  edit.enforce();
  const plan = downstream(edited);
  let sum = 0;
  for (let i = 0; i < steps; i++) {
    edited.value = from + i;
    for (const c of plan) c.run();
    sum += watched.value;
  }
  edit.retract();
  return sum;
}

/** @param {number} length */
function chain(length) {
  const first = new Variable(0);
  let last = first;
  for (let i = 0; i < length; i++) {
    const added = new Variable(0);
    new Equality(last, added).attach();
    last = added;
  }
  new Pin(last, 2).enforce();
  return drag(first, last, 0, 100);
}

/** @param {number} width */
function projection(width) {
  const hub = new Variable(5);
  new Pin(hub, 1).enforce();
  let spoke = hub;
  for (let i = 1; i <= width; i++) {
    spoke = new Variable(0);
    new Scale(hub, spoke, i).attach();
  }
  return drag(hub, spoke, 17, 10) + drag(spoke, hub, 2000, 10);
}

/** @param {number} rounds */
function solve(rounds) {
  let sum = 0;
  for (let round = 0; round < rounds; round++) sum += chain(50 + round % 50) + projection(50 + round % 50);
  return `sum ${sum}`;
}

const result = solve(750);
console.log(result);
if (result !== "sum 23327190") throw new Error("wrong result");
