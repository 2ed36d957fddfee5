// The cost of starting and stopping.
"use strict";

console.log("Hello, world");
