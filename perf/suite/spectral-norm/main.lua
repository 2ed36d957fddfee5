-- The largest singular value of a matrix given by a formula, by power iteration.

local function entry(row, column)
  local diagonal = row + column - 2
  return 1 / (diagonal * (diagonal + 1) / 2 + row)
end

local function times(vector, transposed)
  local size, product = #vector, {}
  for i = 1, size do
    local sum = 0
    for j = 1, size do sum = sum + (transposed and entry(j, i) or entry(i, j)) * vector[j] end
    product[i] = sum
  end
  return product
end

local function dot(a, b)
  local sum = 0
  for i = 1, #a do sum = sum + a[i] * b[i] end
  return sum
end

local function norm(size)
  local current, previous = {}, nil
  for i = 1, size do current[i] = 1.0 end
  for _ = 1, 20 do
    previous = current
    current = times(times(previous, false), true)
  end
  return math.sqrt(dot(current, previous) / dot(previous, previous))
end

local result = ("%.9f"):format(norm(1000))
print(result)
assert(result == "1.274224148", "wrong result")
