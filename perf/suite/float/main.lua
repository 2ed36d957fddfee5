-- Makes many points from sines and cosines, scales each to length one, and finds the corner of their bounding box.
local sin, cos, sqrt = math.sin, math.cos, math.sqrt

local Point = {}
Point.__index = Point
local function new_point(x, y, z) return setmetatable({ x = x, y = y, z = z }, Point) end

function Point:normalize()
  local length = sqrt(self.x * self.x + self.y * self.y + self.z * self.z)
  self.x, self.y, self.z = self.x / length, self.y / length, self.z / length
end

function Point:include(other)
  if other.x > self.x then self.x = other.x end
  if other.y > self.y then self.y = other.y end
  if other.z > self.z then self.z = other.z end
end

local function find_corner(count, stretch)
  local points = {}
  for i = 0, count - 1 do
    local sine = sin(i)
    points[i + 1] = new_point(sine, cos(i) * stretch, sine * sine / 2)
  end
  for _, point in ipairs(points) do point:normalize() end
  local corner = new_point(-1, -1, -1)
  for _, point in ipairs(points) do corner:include(point) end
  return corner
end

local function run(rounds)
  local sum = 0
  for round = 0, rounds - 1 do
    local corner = find_corner(100000, 2 + round)
    sum = sum + (corner.x + corner.y + corner.z)
  end
  return ("%.6f"):format(sum)
end

local result = run(6)
print(result)
assert(result == "14.049845", "wrong result")
