// Plays Snake on immutable worlds, always heading for the food, and starts again after each crash.
"use strict";

class Point {
  /** @param {number} x @param {number} y */
  constructor(x, y) { this.x = x; this.y = y; }
  /** @param {Point} step */
  plus(step) { return new Point(this.x + step.x, this.y + step.y); }
  /** @param {Point} other */
  sameAs(other) { return this.x === other.x && this.y === other.y; }
  /** @param {Point} other */
  distanceTo(other) { return Math.abs(this.x - other.x) + Math.abs(this.y - other.y); }
}

class Segment {
  /** @param {Point} at @param {Segment | null} rest */
  constructor(at, rest) { this.at = at; this.rest = rest; }
  /** @returns {number} */
  length() { return this.rest === null ? 1 : 1 + this.rest.length(); }
  /** @param {Point} square @returns {boolean} */
  covers(square) { return this.at.sameAs(square) || (this.rest !== null && this.rest.covers(square)); }
  /** @returns {Segment | null} */
  withoutLast() { return this.rest === null ? null : new Segment(this.at, this.rest.withoutLast()); }
}

class World {
  /** @param {Segment} snake @param {number} seed */
  constructor(snake, seed) {
    this.snake = snake;
    this.seed = seed;
    this.food = new Point(seed % 30, Math.floor(seed / 30) % 20);
  }
  /** @param {Point} p */
  isFree(p) { return p.x >= 0 && p.x < 30 && p.y >= 0 && p.y < 20 && !this.snake.covers(p); }
  /** @param {Point} direction */
  move(direction) {
    const head = this.snake.at.plus(direction);
    if (head.sameAs(this.food)) return new World(new Segment(head, this.snake), nextSeed(this.seed));
    return new World(new Segment(head, this.snake.withoutLast()), this.seed);
  }
}

/** @param {number} seed */
function nextSeed(seed) { return (seed * 1021 + 12347) % 1048573; }

/** @param {number} seed */
function newWorld(seed) { return new World(new Segment(new Point(15, 10), null), nextSeed(seed)); }

/** @param {World} world @param {Point[]} directions */
function steer(world, directions) {
  let best = null;
  let nearest = 1000;
  for (const direction of directions) {
    const target = world.snake.at.plus(direction);
    const distance = target.distanceTo(world.food);
    if (distance < nearest && world.isFree(target)) {
      best = direction;
      nearest = distance;
    }
  }
  return best;
}

/** @param {number} ticks */
function play(ticks) {
  const directions = [new Point(1, 0), new Point(0, 1), new Point(-1, 0), new Point(0, -1)];
  let world = newWorld(1);
  let games = 0;
  let meals = 0;
  for (let tick = 0; tick < ticks; tick++) {
    const direction = steer(world, directions);
    if (direction === null) {
      games++;
      meals += world.snake.length() - 1;
      world = newWorld(world.seed);
    } else {
      world = world.move(direction);
    }
  }
  return `${games} games, ${meals} meals`;
}

const result = play(250000);
console.log(result);
if (result !== "332 games, 12897 meals") throw new Error("wrong result");
