-- An incremental constraint solver after DeltaBlue. Strengths run from 0, the weakest, to 4, required.
local insert = table.insert

local function class(base)
  local methods = {}
  for name, method in pairs(base) do methods[name] = method end
  methods.__index = methods
  return methods
end

local function new_variable(value)
  return { value = value, constraints = {}, source = false, resistance = 0, mark = 0 }
end

local function downstream(start)
  local plan, pending = {}, { start }
  if start.source then plan[1] = start.source end
  for _, variable in ipairs(pending) do
    for _, c in ipairs(variable.constraints) do
      if c.output and c.output ~= variable then plan[#plan + 1], pending[#pending + 1] = c, c.output end
    end
  end
  return plan
end

local last_mark = 0
local Constraint = {}

function Constraint:can_take(v, mark) return v.mark ~= mark and v.resistance < self.strength end

function Constraint:enforce()
  last_mark = last_mark + 1
  local displaced = self
  while displaced do displaced = displaced:claim(last_mark) end
end

function Constraint:claim(mark)
  local target = self:choose(mark)
  self.output = target
  if not target then return false end
  local loser = target.source
  if loser then loser.output = false end
  target.source, target.mark = self, mark
  local input = self:input()
  if input then input.mark = mark end
  for _, c in ipairs(downstream(target)) do c:refresh() end
  return loser
end

function Constraint:run()
  if self.output then self:execute(self.output) end
end

function Constraint:refresh()
  if not self.output then return end
  self.output.resistance = self:resistance()
  self:execute(self.output)
end

local Pin = class(Constraint)

local function new_pin(v, strength)
  local pin = setmetatable({ strength = strength, output = false, pinned = v }, Pin)
  insert(v.constraints, pin)
  return pin
end

function Pin:choose(mark) return self:can_take(self.pinned, mark) and self.pinned end
function Pin:resistance() return self.strength end
function Pin.input() return false end
function Pin.execute() end

function Pin:retract()
  local pinned = self.pinned
  for i, c in ipairs(pinned.constraints) do
    if c == self then table.remove(pinned.constraints, i) end
  end
  if not self.output then return end
  pinned.source, pinned.resistance = false, 0
  local freed = { pinned }
  for _, c in ipairs(downstream(pinned)) do
    c:refresh()
    freed[#freed + 1] = c.output
  end
  for level = 4, 1, -1 do
    for _, v in ipairs(freed) do
      for _, c in ipairs(v.constraints) do
        if not c.output and c.strength == level then c:enforce() end
      end
    end
  end
end

local Equality = class(Constraint)

function Equality:input() return self.output == self.left and self.right or self.left end
function Equality:resistance() return math.min(self.strength, self:input().resistance) end
function Equality:execute(target) target.value = target == self.left and self.right.value or self.left.value end

function Equality:choose(mark)
  local left, right = self.left, self.right
  if self:can_take(left, mark) and (right.mark == mark or left.resistance < right.resistance) then return left end
  return self:can_take(right, mark) and right
end

local Scale = class(Equality)

function Scale:execute(target)
  local left, right, factor = self.left, self.right, self.factor
  target.value = target == left and math.floor((right.value - 1000) / factor) or left.value * factor + 1000
end

local function attach(kind, left, right, factor)
  local c = setmetatable({ strength = 4, output = false, left = left, right = right, factor = factor }, kind)
  insert(left.constraints, c)
  insert(right.constraints, c)
  c:enforce()
end

local function drag(edited, watched, from, steps)
  local edit = new_pin(edited, 3)
  edit:enforce()
  local plan, sum = downstream(edited), 0
  for i = 0, steps - 1 do
    edited.value = from + i
    for _, c in ipairs(plan) do c:run() end
    sum = sum + watched.value
  end
  edit:retract()
  return sum
end

local function chain(length)
  local first = new_variable(0)
  local last = first
  for _ = 1, length do
    local added = new_variable(0)
    attach(Equality, last, added)
    last = added
  end
  new_pin(last, 2):enforce()
  return drag(first, last, 0, 100)
end

local function projection(width)
  local hub = new_variable(5)
  new_pin(hub, 1):enforce()
  local spoke = hub
  for i = 1, width do
    spoke = new_variable(0)
    attach(Scale, hub, spoke, i)
  end
  return drag(hub, spoke, 17, 10) + drag(spoke, hub, 2000, 10)
end

local function solve(rounds)
  local sum = 0
  for round = 0, rounds - 1 do sum = sum + chain(50 + round % 50) + projection(50 + round % 50) end
  return "sum " .. sum
end

local result = solve(750)
print(result)
assert(result == "sum 23327190", "wrong result")
