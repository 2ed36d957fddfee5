// Bank transfers of which many fail: errors of two classes pass through `finally` and are caught at different depths.
"use strict";

class Overdrawn extends Error {
  /** @param {number} shortfall */
  constructor(shortfall) { super("overdrawn"); this.shortfall = shortfall; }
}

class Frozen extends Error {
  constructor() { super("frozen"); }
}

class Bank {
  balances = new Array(64).fill(500);
  audits = 0;
  missing = 0;

  /** @param {number} account @param {number} amount */
  withdraw(account, amount) {
    if (account % 16 === 0) throw new Frozen();
    if (this.balances[account] < amount) throw new Overdrawn(amount - this.balances[account]);
    this.balances[account] -= amount;
  }
  /** @param {number} from @param {number} to @param {number} amount */
  transfer(from, to, amount) {
    try {
      this.withdraw(from, amount);
      this.balances[to % 16 === 0 ? to + 1 : to] += amount;
    } finally {
      this.audits++;
    }
  }
  /** @param {number} from @param {number} to @param {number} amount */
  settle(from, to, amount) {
    try {
      this.transfer(from, to, amount);
    } catch (e) {
      if (!(e instanceof Overdrawn)) throw e;
      this.missing += e.shortfall;
    }
  }
}

/** @param {number} transfers */
function run(transfers) {
  const bank = new Bank();
  let seed = 1;
  let refused = 0;
  for (let i = 0; i < transfers; i++) {
    seed = (seed * 1021 + 12347) % 1048573;
    try {
      bank.settle(seed % 64, seed % 61, seed % 199);
    } catch (e) {
      if (!(e instanceof Frozen)) throw e;
      refused++;
    }
  }
  return `${bank.audits} audits, ${refused} refused, ${bank.missing} missing`;
}

const result = run(80000);
console.log(result);
if (result !== "80000 audits, 4954 refused, 2160941 missing") throw new Error("wrong result");
