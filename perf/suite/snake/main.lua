-- Plays Snake on immutable worlds, always heading for the food, and starts again after each crash.
local abs, floor = math.abs, math.floor

local function plus(a, b) return { x = a.x + b.x, y = a.y + b.y } end
local function same(a, b) return a.x == b.x and a.y == b.y end
local function distance_between(a, b) return abs(a.x - b.x) + abs(a.y - b.y) end

local function length(snake) return snake.rest and 1 + length(snake.rest) or 1 end
local function covers(snake, square) return same(snake.at, square) or snake.rest and covers(snake.rest, square) end
local function without_last(snake) return snake.rest and { at = snake.at, rest = without_last(snake.rest) } end

local function next_seed(seed) return (seed * 1021 + 12347) % 1048573 end
local function make_world(snake, seed)
  return { snake = snake, seed = seed, food = { x = seed % 30, y = floor(seed / 30) % 20 } }
end
local function new_world(seed) return make_world({ at = { x = 15, y = 10 }, rest = false }, next_seed(seed)) end
local function is_free(world, p)
  return p.x >= 0 and p.x < 30 and p.y >= 0 and p.y < 20 and not covers(world.snake, p)
end

local function move(world, direction)
  local head = plus(world.snake.at, direction)
  if same(head, world.food) then return make_world({ at = head, rest = world.snake }, next_seed(world.seed)) end
  return make_world({ at = head, rest = without_last(world.snake) }, world.seed)
end

local function steer(world, directions)
  local best, nearest = nil, 1000
  for _, direction in ipairs(directions) do
    local target = plus(world.snake.at, direction)
    local distance = distance_between(target, world.food)
    if distance < nearest and is_free(world, target) then best, nearest = direction, distance end
  end
  return best
end

local function play(ticks)
  local directions = { { x = 1, y = 0 }, { x = 0, y = 1 }, { x = -1, y = 0 }, { x = 0, y = -1 } }
  local world, games, meals = new_world(1), 0, 0
  for _ = 1, ticks do
    local direction = steer(world, directions)
    if direction then
      world = move(world, direction)
    else
      games = games + 1
      meals = meals + length(world.snake) - 1
      world = new_world(world.seed)
    end
  end
  return ("%d games, %d meals"):format(games, meals)
end

local result = play(250000)
print(result)
assert(result == "332 games, 12897 meals", "wrong result")
