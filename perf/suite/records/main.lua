-- A script that prices orders: tables of several layouts, with methods and with fields added later.
local floor = math.floor

local function cost_by_count(line) return line.price * line.count end
local function cost_by_weight(line) return floor(line.grams * line.rate / 100) end
local function cost_by_fee(line) return line.fee end

local function make_line(n)
  if n % 3 == 0 then return { price = n % 50 + 1, count = n % 4 + 1, cost = cost_by_count } end
  if n % 3 == 1 then return { grams = n % 900, rate = 3, cost = cost_by_weight } end
  return { fee = n % 20, cost = cost_by_fee }
end

local function make_order(id, customer)
  local lines = {}
  for i = 0, id % 5 do lines[i + 1] = make_line(id * 7 + i) end
  return { id = id, customer = customer, lines = lines }
end

local function price(order)
  local total = 0
  for _, line in ipairs(order.lines) do total = total + line:cost() end
  order.discount = order.customer.spent % 10
  order.total = total - floor(total * order.discount / 100)
end

local function run(days)
  local customers = {}
  for i = 1, 100 do customers[i] = { spent = 0, largest = { id = -1, total = 0 } } end
  for day = 0, days - 1 do
    local orders = {}
    for i = 0, 1999 do orders[i + 1] = make_order(day * 13 + i, customers[(day + i * 7) % 100 + 1]) end
    for _, order in ipairs(orders) do price(order) end
    for _, order in ipairs(orders) do
      local customer = order.customer
      customer.spent = customer.spent + order.total
      if order.total > customer.largest.total then customer.largest = { id = order.id, total = order.total } end
    end
  end
  local digest = 0
  for _, customer in ipairs(customers) do digest = (digest * 31 + customer.spent + customer.largest.id) % 1000003 end
  return "digest " .. digest
end

local result = run(200)
print(result)
assert(result == "digest 532195", "wrong result")
