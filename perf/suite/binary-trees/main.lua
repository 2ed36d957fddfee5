-- Builds and drops complete binary trees of several depths while one large tree stays alive.

local function size(tree) return tree[1] and 1 + size(tree[1]) + size(tree[2]) or 1 end

local function grow(depth)
  if depth == 0 then return { false, false } end
  return { grow(depth - 1), grow(depth - 1) }
end

local function run(deepest)
  local kept, nodes = grow(deepest), 0
  for depth = 4, deepest, 2 do
    for _ = 1, 2 ^ (deepest - depth + 4) do nodes = nodes + size(grow(depth)) end
  end
  return ("%d dropped, %d kept"):format(nodes, size(kept))
end

local result = run(15)
print(result)
assert(result == "6247776 dropped, 65535 kept", "wrong result")
