-- Quicksorts doubly linked lists through iterators.

local Cursor = {}
Cursor.__index = Cursor
local function new_cursor(node) return setmetatable({ node = node }, Cursor) end
function Cursor:current() return self.node.item end
function Cursor:replace(n) self.node.item = n end
function Cursor:forward() self.node = self.node.next end
function Cursor:back() self.node = self.node.previous end
function Cursor:copy() return new_cursor(self.node) end

local function new_node(item) return { item = item, next = false, previous = false } end
local function link(before, after) before.next, after.previous = after, before end

local List = {}
List.__index = List
local function new_list()
  local ring = new_node(0)
  link(ring, ring)
  return setmetatable({ sentinel = ring, length = 0 }, List)
end
function List:first() return new_cursor(self.sentinel.next) end
function List:last() return new_cursor(self.sentinel.previous) end
function List:add(n)
  local node = new_node(n)
  link(self.sentinel.previous, node)
  link(node, self.sentinel)
  self.length = self.length + 1
end

local function quicksort(first, last, count)
  if count < 2 then return end
  local pivot, up, down = first:current(), first:copy(), last:copy()
  local low, high = 0, count - 1
  while low <= high do
    while up:current() < pivot do up:forward(); low = low + 1 end
    while down:current() > pivot do down:back(); high = high - 1 end
    if low <= high then
      local held = up:current()
      up:replace(down:current())
      down:replace(held)
      up:forward()
      down:back()
      low, high = low + 1, high - 1
    end
  end
  quicksort(first, down, high + 1)
  quicksort(up, last, count - low)
end

local function run(rounds, length)
  local seed, digest = 1, 0
  for _ = 1, rounds do
    local list = new_list()
    for _ = 1, length do
      seed = (seed * 1021 + 12347) % 1048573
      list:add(seed)
    end
    quicksort(list:first(), list:last(), list.length)
    local cursor = list:first()
    for _ = 1, length do
      digest = (digest * 31 + cursor:current()) % 1000003
      cursor:forward()
    end
  end
  return "digest " .. digest
end

local result = run(5, 100000)
print(result)
assert(result == "digest 876983", "wrong result")
