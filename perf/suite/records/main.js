// A script that prices orders: objects of several layouts, with methods and with fields added later.
"use strict";

/** @typedef {{ spent: number, largest: { id: number, total: number } }} Customer */

/** @param {number} n @returns {Record<string, any>} */
function makeLine(n) {
  if (n % 3 === 0) return { price: n % 50 + 1, count: n % 4 + 1, cost() { return this.price * this.count; } };
  if (n % 3 === 1) return { grams: n % 900, rate: 3, cost() { return Math.floor(this.grams * this.rate / 100); } };
  return { fee: n % 20, cost() { return this.fee; } };
}

/** @param {number} id @param {Customer} customer @returns {Record<string, any>} */
function makeOrder(id, customer) {
  const lines = [];
  for (let i = 0; i <= id % 5; i++) lines.push(makeLine(id * 7 + i));
  return { id, customer, lines };
}

/** @param {Record<string, any>} order */
function price(order) {
  let total = 0;
  for (const line of order.lines) total += line.cost();
  order.discount = order.customer.spent % 10;
  order.total = total - Math.floor(total * order.discount / 100);
}

/** @param {number} days */
function run(days) {
  const customers = [];
  for (let i = 0; i < 100; i++) customers.push({ spent: 0, largest: { id: -1, total: 0 } });
  for (let day = 0; day < days; day++) {
    const orders = [];
    for (let i = 0; i < 2000; i++) orders.push(makeOrder(day * 13 + i, customers[(day + i * 7) % 100]));
    for (const order of orders) price(order);
    for (const order of orders) {
      const customer = order.customer;
      customer.spent += order.total;
      if (order.total > customer.largest.total) customer.largest = { id: order.id, total: order.total };
    }
  }
  let digest = 0;
  for (const customer of customers) digest = (digest * 31 + customer.spent + customer.largest.id) % 1000003;
  return `digest ${digest}`;
}

const result = run(200);
console.log(result);
if (result !== "digest 532195") throw new Error("wrong result");
