// Chooses Black's first move on a 9 by 9 Go board from random playouts. Colours are 1 and -1; 0 is empty.
"use strict";

class Point {
  /** @type {Point[]} */ neighbours = [];
  colour = 0;
  /** @type {Point} */ leader = this;
  /** @type {Point} */ next = this;
  liberties = 0;
  visits = 0;
  wins = 0;

  /** @param {number} player */
  isSurroundedBy(player) {
    for (const n of this.neighbours) if (n.colour !== player) return false;
    return true;
  }
  /** @param {number} change */
  adjustNeighbours(change) {
    for (const n of this.neighbours) if (n.colour !== 0) n.leader.liberties += change;
  }
  /** @param {number} player */
  isPlayable(player) {
    if (this.colour !== 0 || this.isSurroundedBy(player)) return false;
    this.adjustNeighbours(-1);
    let breathes = false;
    for (const n of this.neighbours) {
      if (n.colour === 0 || (n.colour === player) === (n.leader.liberties > 0)) breathes = true;
    }
    this.adjustNeighbours(1);
    return breathes;
  }
  /** @param {number} player */
  play(player) {
    this.adjustNeighbours(-1);
    this.colour = player;
    this.leader = this;
    this.next = this;
    this.liberties = 0;
    for (const n of this.neighbours) if (n.colour === 0) this.liberties++;
    for (const n of this.neighbours) {
      if (n.colour === player && n.leader !== this.leader) n.leader.absorb(this.leader);
      else if (n.colour === -player && n.leader.liberties === 0) n.capture();
    }
  }
  /** @param {Point} other */
  absorb(other) {
    this.liberties += other.liberties;
    for (let stone = other; stone.leader !== this; stone = stone.next) stone.leader = this;
    const held = this.next;
    this.next = other.next;
    other.next = held;
  }
  capture() {
    for (let stone = /** @type {Point} */ (this); stone.colour !== 0; stone = stone.next) {
      stone.colour = 0;
      stone.adjustNeighbours(1);
    }
  }
}

class Board {
  /** @type {Point[]} */ points = [];
  seed = 1;

  constructor() {
    for (let i = 0; i < 81; i++) {
      this.points.push(new Point());
      if (i % 9 > 0) this.connect(i, i - 1);
      if (i >= 9) this.connect(i, i - 9);
    }
  }
  /** @param {number} a @param {number} b */
  connect(a, b) {
    this.points[a].neighbours.push(this.points[b]);
    this.points[b].neighbours.push(this.points[a]);
  }
  /** @param {number} player */
  playAnywhere(player) {
    this.seed = (this.seed * 1021 + 12347) % 1048573;
    for (let i = 0; i < 81; i++) {
      const point = this.points[(this.seed + i * 7) % 81];
      if (point.isPlayable(player)) { point.play(player); return true; }
    }
    return false;
  }
  /** @param {Point} opening */
  blackWinsFrom(opening) {
    for (const point of this.points) point.colour = 0;
    opening.play(1);
    let player = -1;
    let passes = 0;
    for (let move = 0; move < 200 && passes < 2; move++) {
      passes = this.playAnywhere(player) ? 0 : passes + 1;
      player = -player;
    }
    let score = 0;
    for (const point of this.points) score += point.colour !== 0 ? point.colour : point.neighbours[0].colour;
    return score > 6;
  }
  /** @param {number} curiosity */
  mostPromising(curiosity) {
    let best = 0;
    let highest = -1;
    for (let i = 0; i < 81; i++) {
      const promise = (this.points[i].wins + curiosity) / (this.points[i].visits + 1);
      if (promise > highest) { best = i; highest = promise; }
    }
    return best;
  }
}

/** @param {number} playouts */
function run(playouts) {
  const board = new Board();
  let wins = 0;
  for (let playout = 1; playout <= playouts; playout++) {
    const opening = board.points[board.mostPromising(Math.sqrt(playout) / 8)];
    opening.visits++;
    if (board.blackWinsFrom(opening)) { opening.wins++; wins++; }
  }
  return `move ${board.mostPromising(0)}, ${wins} wins`;
}

const result = run(2000);
console.log(result);
if (result !== "move 33, 934 wins") throw new Error("wrong result");
