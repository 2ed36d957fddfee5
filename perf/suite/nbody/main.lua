-- A star and four planets under gravity. Prints the total energy before and after.
local sqrt = math.sqrt

local function new_body(distance, speed, mass)
  return { x = distance, y = 0.0, z = distance / 50, vx = 0.0, vy = speed, vz = 0.0, mass = mass }
end

local function advance(bodies, dt)
  for i = 1, #bodies do
    local a = bodies[i]
    for j = i + 1, #bodies do
      local b = bodies[j]
      local dx, dy, dz = b.x - a.x, b.y - a.y, b.z - a.z
      local square = dx * dx + dy * dy + dz * dz
      local pull = dt / (square * sqrt(square))
      a.vx = a.vx + dx * b.mass * pull
      a.vy = a.vy + dy * b.mass * pull
      a.vz = a.vz + dz * b.mass * pull
      b.vx = b.vx - dx * a.mass * pull
      b.vy = b.vy - dy * a.mass * pull
      b.vz = b.vz - dz * a.mass * pull
    end
  end
  for _, body in ipairs(bodies) do
    body.x, body.y, body.z = body.x + dt * body.vx, body.y + dt * body.vy, body.z + dt * body.vz
  end
end

local function total_energy(bodies)
  local energy = 0
  for i, a in ipairs(bodies) do
    energy = energy + a.mass * (a.vx * a.vx + a.vy * a.vy + a.vz * a.vz) / 2
    for j = i + 1, #bodies do
      local b = bodies[j]
      local dx, dy, dz = b.x - a.x, b.y - a.y, b.z - a.z
      energy = energy - a.mass * b.mass / sqrt(dx * dx + dy * dy + dz * dz)
    end
  end
  return energy
end

local function simulate(steps)
  local bodies = { new_body(0.0, 0.0, 40.0) }
  for i = 1, 4 do
    local distance = 2.5 * i * i + 2
    bodies[i + 1] = new_body(distance, sqrt(40 / distance), 0.04 / i)
  end
  local before = total_energy(bodies)
  for _ = 1, steps do advance(bodies, 0.01) end
  return ("%.9f %.9f"):format(before, total_energy(bodies))
end

local result = simulate(800000)
print(result)
assert(result == "-0.226846277 -0.226843143", "wrong result")
