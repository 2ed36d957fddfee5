-- For every order of a stack of pancakes, flips as many as the top one says until the smallest is on top.

local function count_flips(order, stack)
  for i = 1, #order do stack[i] = order[i] end
  local flips = 0
  while stack[1] ~= 1 do
    local low, high = 1, stack[1]
    while low < high do
      stack[low], stack[high] = stack[high], stack[low]
      low, high = low + 1, high - 1
    end
    flips = flips + 1
  end
  return flips
end

local function run(size)
  local order, stack, swaps = {}, {}, {}
  for i = 1, size do order[i], stack[i], swaps[i] = i, i, 1 end
  local most, total, level = 0, 0, 2
  while level <= size do
    if swaps[level] < level then
      local other = level % 2 == 1 and 1 or swaps[level]
      order[other], order[level] = order[level], order[other]
      local flips = count_flips(order, stack)
      most, total = math.max(most, flips), total + flips
      swaps[level] = swaps[level] + 1
      level = 2
    else
      swaps[level] = 1
      level = level + 1
    end
  end
  return ("%d flips, at most %d"):format(total, most)
end

local result = run(10)
print(result)
assert(result == "22169434 flips, at most 38", "wrong result")
