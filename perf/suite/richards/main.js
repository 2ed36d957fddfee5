// An operating system's scheduler after Martin Richards: tasks of four kinds pass packets, most urgent task first.
"use strict";

let sent = 0;
let holds = 0;

class Packet {
  /** @param {boolean} isWork @param {Task} peer */
  constructor(isWork, peer) {
    /** @type {Packet | null} */ this.link = null;
    this.peer = peer;
    this.isWork = isWork;
    this.datum = 0;
    this.data = [0, 0, 0, 0];
  }
}

class Queue {
  /** @type {Packet | null} */ first = null;
  /** @param {Packet} packet */
  put(packet) {
    packet.link = null;
    let tail = this.first;
    if (tail === null) { this.first = packet; return; }
    while (tail.link !== null) tail = tail.link;
    tail.link = packet;
  }
  take() {
    const packet = this.first;
    if (packet !== null) this.first = packet.link;
    return packet;
  }
}

class Task {
  /** @param {Task | null} lower */
  constructor(lower) {
    this.lower = lower;
    /** @type {number} */ this.priority = lower === null ? 0 : lower.priority + 1;
    this.inbox = new Queue();
    this.waiting = false;
    this.held = false;
  }
  /** @param {Packet | null} packet @returns {Task | null} */
  step(packet) { throw new Error(`a task of no kind was given ${packet}`); }
  turn() {
    if (this.held || (this.waiting && this.inbox.first === null)) return this.lower;
    if (!this.waiting) return this.step(null);
    this.waiting = false;
    return this.step(this.inbox.take());
  }
  wait() { this.waiting = true; return this; }
  hold() { holds++; this.held = true; return this.lower; }
  /** @param {Task} other */
  release(other) { other.held = false; return other.priority > this.priority ? other : this; }
  /** @param {Packet} packet @param {Task} target */
  send(packet, target) {
    sent++;
    packet.peer = this;
    target.inbox.put(packet);
    return target.priority > this.priority ? target : this;
  }
}

class Idler extends Task {
  /** @type {Task[]} */ devices = [];
  seed = 1;
  /** @param {number} count */
  constructor(count) { super(null); this.remaining = count; }
  /** @returns {Task | null} */
  step() {
    if (--this.remaining === 0) return this.hold();
    this.seed = (this.seed * 1021 + 12347) % 1048573;
    return this.release(this.devices[this.seed % 2]);
  }
}

class WorkerTask extends Task {
  /** @type {Task[]} */ handlers = [];
  side = 0;
  letter = 0;
  /** @param {Packet | null} packet @returns {Task | null} */
  step(packet) {
    if (packet === null) return this.wait();
    this.side = 1 - this.side;
    packet.datum = 0;
    for (let i = 0; i < 4; i++) {
      this.letter = this.letter % 26 + 1;
      packet.data[i] = 64 + this.letter;
    }
    return this.send(packet, this.handlers[this.side]);
  }
}

class Handler extends Task {
  jobs = new Queue();
  buffers = new Queue();
  /** @param {Packet | null} packet @returns {Task | null} */
  step(packet) {
    if (packet !== null) (packet.isWork ? this.jobs : this.buffers).put(packet);
    const job = this.jobs.first;
    if (job === null) return this.wait();
    if (job.datum === 4) {
      this.jobs.take();
      return this.send(job, job.peer);
    }
    const buffer = this.buffers.take();
    if (buffer === null) return this.wait();
    buffer.datum = job.data[job.datum++];
    return this.send(buffer, buffer.peer);
  }
}

class Device extends Task {
  /** @type {Packet | null} */ pending = null;
  digest = 0;
  /** @param {Packet | null} packet @returns {Task | null} */
  step(packet) {
    if (packet !== null) {
      this.pending = packet;
      this.digest = (this.digest * 31 + packet.datum) % 1000003;
      return this.hold();
    }
    const done = this.pending;
    if (done === null) return this.wait();
    this.pending = null;
    return this.send(done, done.peer);
  }
}

/** @param {Idler} idler @param {WorkerTask} worker @param {Handler} handler @param {Device} device */
function connect(idler, worker, handler, device) {
  idler.devices.push(device);
  worker.handlers.push(handler);
  handler.send(new Packet(true, handler), worker);
  for (let i = 0; i < 3; i++) device.send(new Packet(false, device), handler);
}

/** @param {number} count */
function run(count) {
  const idler = new Idler(count);
  const worker = new WorkerTask(idler);
  const handlerA = new Handler(worker);
  const handlerB = new Handler(handlerA);
  const deviceA = new Device(handlerB);
  const deviceB = new Device(deviceA);
  connect(idler, worker, handlerA, deviceA);
  connect(idler, worker, handlerB, deviceB);
  /** @type {Task | null} */
  let task = deviceB;
  while (task !== null) task = task.turn();
  return `${sent} sent, ${holds} holds, digest ${deviceA.digest + deviceB.digest}`;
}

const result = run(1000000);
console.log(result);
if (result !== "2325898 sent, 930355 holds, digest 1589418") throw new Error("wrong result");
