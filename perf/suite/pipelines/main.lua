-- Sends a list through chains of map, filter and fold, with closures that are composed and that capture variables.

local List = {}
List.__index = List

function List:map(change)
  local changed = {}
  for i = 1, #self do changed[i] = change(self[i]) end
  return setmetatable(changed, List)
end

function List:filter(test)
  local kept, count = {}, 0
  for i = 1, #self do
    if test(self[i]) then
      count = count + 1
      kept[count] = self[i]
    end
  end
  return setmetatable(kept, List)
end

function List:fold(total, step)
  for i = 1, #self do total = step(total, self[i]) end
  return total
end

function List:any(test)
  for i = 1, #self do
    if test(self[i]) then return true end
  end
  return false
end

local function compose(first, second) return function(n) return second(first(n)) end end
local function adding(amount) return function(n) return n + amount end end
local function scaling(factor) return function(n) return n * factor % 10007 end end

local function run_round(numbers, round)
  local scramble = compose(compose(adding(round), scaling(37)), adding(3))
  local divisor, seen = 2 + round % 3, 0
  local sum = numbers
    :map(scramble)
    :filter(function(n) return n % divisor ~= 0 end)
    :map(function(n) seen = seen + 1; return n * n % 1009 end)
    :filter(function(n) return n > 100 end)
    :fold(0, function(total, n) return total + n end)
  return numbers:any(function(n) return scramble(n) == round end) and sum + seen or sum
end

local function run(rounds)
  local numbers, digest = setmetatable({}, List), 0
  for n = 0, 1999 do numbers[n + 1] = n * 7 % 2003 end
  for round = 0, rounds - 1 do digest = (digest * 31 + run_round(numbers, round)) % 1000003 end
  return "digest " .. digest
end

local result = run(1000)
print(result)
assert(result == "digest 229874", "wrong result")
