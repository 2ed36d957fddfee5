-- Chooses Black's first move on a 9 by 9 Go board from random playouts. Colours are 1 and -1; 0 is empty.

local Point = {}
Point.__index = Point

local function new_point()
  local point = { neighbours = {}, colour = 0, leader = false, next = false, liberties = 0, visits = 0, wins = 0 }
  return setmetatable(point, Point)
end

function Point:is_surrounded_by(player)
  for _, n in ipairs(self.neighbours) do
    if n.colour ~= player then return false end
  end
  return true
end

function Point:adjust_neighbours(change)
  for _, n in ipairs(self.neighbours) do
    if n.colour ~= 0 then n.leader.liberties = n.leader.liberties + change end
  end
end

function Point:is_playable(player)
  if self.colour ~= 0 or self:is_surrounded_by(player) then return false end
  self:adjust_neighbours(-1)
  local breathes = false
  for _, n in ipairs(self.neighbours) do
    if n.colour == 0 or (n.colour == player) == (n.leader.liberties > 0) then breathes = true end
  end
  self:adjust_neighbours(1)
  return breathes
end

function Point:play(player)
  self:adjust_neighbours(-1)
  self.colour, self.leader, self.next, self.liberties = player, self, self, 0
  for _, n in ipairs(self.neighbours) do
    if n.colour == 0 then self.liberties = self.liberties + 1 end
  end
  for _, n in ipairs(self.neighbours) do
    if n.colour == player and n.leader ~= self.leader then
      n.leader:absorb(self.leader)
    elseif n.colour == -player and n.leader.liberties == 0 then
      n:capture()
    end
  end
end

function Point:absorb(other)
  self.liberties = self.liberties + other.liberties
  local stone = other
  while stone.leader ~= self do
    stone.leader = self
    stone = stone.next
  end
  self.next, other.next = other.next, self.next
end

function Point:capture()
  local stone = self
  while stone.colour ~= 0 do
    stone.colour = 0
    stone:adjust_neighbours(1)
    stone = stone.next
  end
end

local points, seed = {}, 1

local function connect(a, b)
  table.insert(points[a].neighbours, points[b])
  table.insert(points[b].neighbours, points[a])
end

local function play_anywhere(player)
  seed = (seed * 1021 + 12347) % 1048573
  for i = 0, 80 do
    local point = points[(seed + i * 7) % 81 + 1]
    if point:is_playable(player) then
      point:play(player)
      return true
    end
  end
  return false
end

local function black_wins_from(opening)
  for _, point in ipairs(points) do point.colour = 0 end
  opening:play(1)
  local player, passes = -1, 0
  for _ = 1, 200 do
    passes = play_anywhere(player) and 0 or passes + 1
    player = -player
    if passes == 2 then break end
  end
  local score = 0
  for _, point in ipairs(points) do
    score = score + (point.colour ~= 0 and point.colour or point.neighbours[1].colour)
  end
  return score > 6
end

local function most_promising(curiosity)
  local best, highest = 1, -1
  for i, point in ipairs(points) do
    local promise = (point.wins + curiosity) / (point.visits + 1)
    if promise > highest then best, highest = i, promise end
  end
  return best
end

local function run(playouts)
  for i = 1, 81 do
    points[i] = new_point()
    if i % 9 ~= 1 then connect(i, i - 1) end
    if i > 9 then connect(i, i - 9) end
  end
  local wins = 0
  for playout = 1, playouts do
    local opening = points[most_promising(math.sqrt(playout) / 8)]
    opening.visits = opening.visits + 1
    if black_wins_from(opening) then opening.wins, wins = opening.wins + 1, wins + 1 end
  end
  return ("move %d, %d wins"):format(most_promising(0) - 1, wins)
end

local result = run(2000)
print(result)
assert(result == "move 33, 934 wins", "wrong result")
