-- A synthetic mix in the manner of Pystone: small procedures, globals, record copies, string tests and tables.
local floor = math.floor

local function zeros()
  local items = {}
  for i = 1, 50 do items[i] = 0 end
  return items
end

local total, flag = 0, false
local current = { kind = 0, amount = 40, label = "SYNTHETIC PROGRAM, FIRST STRING" }
local row, grid = zeros(), {}

local function copy_of(entry) return { kind = entry.kind, amount = entry.amount, label = entry.label } end
local function combine(a, b) return a + b + 2 end

local function next_kind(kind)
  if kind == 0 then return flag and 2 or 1 end
  if kind == 1 then return total % 2 == 0 and 3 or 0 end
  return kind == 2 and 4 or kind - 3
end

local function precedes(a, b, at)
  if a:byte(at) ~= b:byte(at) then return a:byte(at) < b:byte(at) end
  return a < b
end

local function tabulate(at, amount)
  row[at] = amount
  row[at + 1] = row[at]
  row[at + 30] = at
  for column = at, at + 1 do grid[at][column] = at end
  grid[at][at - 1] = grid[at][at - 1] + 1
  grid[at + 20][at] = row[at]
end

local function revise(entry, label)
  local copy = copy_of(entry)
  copy.kind = next_kind(entry.kind)
  if copy.kind == 0 then copy.label = label else copy.amount = combine(entry.amount, copy.kind) % 100 end
  return copy
end

local function run(loops)
  local labels =
    { "SYNTHETIC PROGRAM, FIRST STRING", "SYNTHETIC PROGRAM, OTHER STRING", "SYNTHETIC PROGRAM, THIRD STRING" }
  for i = 1, 50 do grid[i] = zeros() end
  for i = 0, loops - 1 do
    local label = labels[i % 3 + 1]
    flag = precedes(current.label, label, 17 + i % 8)
    local amount = 0
    for step = 2, 3 do amount = combine(5 * step, amount) end
    tabulate(5 + i % 10, amount)
    current = revise(current, label)
    for letter = 65, 67 do
      if label:byte(i % 30 + 1) == letter then amount = amount + next_kind(current.kind) end
    end
    total = (total + 7 * amount + floor(current.amount / 3)) % 1000003
  end
  return ("%d %d %d"):format(total, grid[8][7], current.amount)
end

local result = run(2000000)
print(result)
assert(result == "106046 200000 52", "wrong result")
