-- Counts the ways to place queens on a board so that none attacks another, by backtracking.

local function flags(count)
  local items = {}
  for i = 1, count do items[i] = false end
  return items
end

local Board = {}
Board.__index = Board

local function new_board(size)
  local board = { size = size, columns = flags(size), rising = flags(2 * size), falling = flags(2 * size) }
  return setmetatable(board, Board)
end

function Board:is_attacked(row, column)
  return self.columns[column] or self.rising[row + column] or self.falling[row - column + self.size]
end

function Board:mark(row, column, taken)
  self.columns[column], self.rising[row + column], self.falling[row - column + self.size] = taken, taken, taken
end

function Board:solutions(row)
  if row > self.size then return 1 end
  local count = 0
  for column = 1, self.size do
    if not self:is_attacked(row, column) then
      self:mark(row, column, true)
      count = count + self:solutions(row + 1)
      self:mark(row, column, false)
    end
  end
  return count
end

local function run(largest)
  local count = 0
  for size = 1, largest do count = count + new_board(size):solutions(1) end
  return count .. " solutions"
end

local result = run(12)
print(result)
assert(result == "18105 solutions", "wrong result")
