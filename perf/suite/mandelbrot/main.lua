-- Counts the pixels of a square picture that lie in the Mandelbrot set, and the steps taken to find out.

local function escape(cx, cy, limit)
  local x, y, steps = 0.0, 0.0, 0
  while steps < limit and x * x + y * y <= 4 do
    x, y = x * x - y * y + cx, 2 * x * y + cy
    steps = steps + 1
  end
  return steps
end

local function draw(size)
  local inside, total = 0, 0
  for row = 0, size - 1 do
    for column = 0, size - 1 do
      local steps = escape(2.5 * column / size - 2, 2.5 * row / size - 1.25, 200)
      total = total + steps
      if steps == 200 then inside = inside + 1 end
    end
  end
  return ("%d inside, %d steps"):format(inside, total)
end

local result = draw(900)
print(result)
assert(result == "198027 inside, 43594541 steps", "wrong result")
