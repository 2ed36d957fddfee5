-- Traces rays among mirrored spheres. Nearly every operation makes a small vector that dies at once.
local sqrt, max = math.sqrt, math.max

local Vector = {}
Vector.__index = Vector
local function vector(x, y, z) return setmetatable({ x = x, y = y, z = z }, Vector) end
function Vector:plus(v) return vector(self.x + v.x, self.y + v.y, self.z + v.z) end
function Vector:minus(v) return vector(self.x - v.x, self.y - v.y, self.z - v.z) end
function Vector:times(k) return vector(self.x * k, self.y * k, self.z * k) end
function Vector:dot(v) return self.x * v.x + self.y * v.y + self.z * v.z end
function Vector:unit() return self:times(1 / sqrt(self:dot(self))) end

local function distance_to(sphere, ray)
  local offset = sphere.centre:minus(ray.origin)
  local along = offset:dot(ray.direction)
  local square = 1 - offset:dot(offset) + along * along
  return square < 0 and -1 or along - sqrt(square)
end

local function trace(scene, ray, bounces)
  local hit, nearest = nil, 1000
  for _, sphere in ipairs(scene) do
    local distance = distance_to(sphere, ray)
    if distance > 0.001 and distance < nearest then hit, nearest = sphere, distance end
  end
  if not hit then return vector(0.2, 0.3, 0.5):times(1 + ray.direction.y) end
  local point = ray.origin:plus(ray.direction:times(nearest))
  local normal = point:minus(hit.centre)
  local lit = hit.colour:times(max(0.1, normal:dot(vector(5, 9, -3):minus(point):unit())))
  if bounces == 0 then return lit end
  local mirrored = ray.direction:minus(normal:times(2 * normal:dot(ray.direction)))
  return lit:plus(trace(scene, { origin = point, direction = mirrored }, bounces - 1):times(0.5))
end

local function render(size)
  local scene = {}
  for i = 0, 8 do
    local centre = vector(i % 3 * 2.1 - 2.1, math.floor(i / 3) * 2.1 - 2.1, 6.0 + i % 2)
    scene[i + 1] = { centre = centre, colour = vector(i / 9, 0.5, 0.25) }
  end
  local eye = vector(0.0, 0.0, 0.0)
  local sum = eye
  for row = 0, size - 1 do
    for column = 0, size - 1 do
      local direction = vector(column / size - 0.5, row / size - 0.5, 1.0):unit()
      sum = sum:plus(trace(scene, { origin = eye, direction = direction }, 3))
    end
  end
  return ("%.2f %.2f %.2f"):format(sum.x, sum.y, sum.z)
end

local result = render(600)
print(result)
assert(result == "99382.71 135317.50 142110.90", "wrong result")
