-- Grows random expression trees from six classes of node, substitutes into them, and evaluates them.
local abs = math.abs

local function class()
  local methods = {}
  methods.__index = methods
  return methods
end

local function binary(kind, left, right) return setmetatable({ left = left, right = right }, kind) end

local Constant, Unknown, Complement, Mean, Product, Gap = class(), class(), class(), class(), class(), class()

function Constant:at() return self.number end
function Constant:substitute() return self end

function Unknown.at(_, x) return x end
function Unknown.substitute(_, x) return x end

function Complement:at(x) return 1 - self.operand:at(x) end
function Complement:substitute(x) return setmetatable({ operand = self.operand:substitute(x) }, Complement) end

function Mean:at(x) return (self.left:at(x) + self.right:at(x)) / 2 end
function Mean:substitute(x) return binary(Mean, self.left:substitute(x), self.right:substitute(x)) end

function Product:at(x) return self.left:at(x) * self.right:at(x) end
function Product:substitute(x) return binary(Product, self.left:substitute(x), self.right:substitute(x)) end

function Gap:at(x) return abs(self.left:at(x) - self.right:at(x)) end
function Gap:substitute(x) return binary(Gap, self.left:substitute(x), self.right:substitute(x)) end

local seed = 1

local function grow(depth)
  seed = (seed * 1021 + 12347) % 1048573
  if depth == 0 then
    if seed % 2 == 0 then return setmetatable({}, Unknown) end
    return setmetatable({ number = seed % 100 / 100 }, Constant)
  end
  local choice = seed % 4
  if choice == 0 then return setmetatable({ operand = grow(depth - 1) }, Complement) end
  local left = grow(depth - 1)
  return binary(choice == 1 and Mean or choice == 2 and Product or Gap, left, grow(depth - 1))
end

local function run(trees)
  local sum = 0
  for _ = 1, trees do
    local tree = grow(8):substitute(grow(2))
    for step = 0, 19 do sum = sum + tree:at(step / 20) end
  end
  return ("%.6f"):format(sum)
end

local result = run(1000)
print(result)
assert(result == "7014.836598", "wrong result")
