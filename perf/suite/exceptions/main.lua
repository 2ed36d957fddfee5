-- Bank transfers of which many fail: errors of two kinds pass through a clean-up and are caught at different depths.

local Bank = {}
Bank.__index = Bank

function Bank:withdraw(account, amount)
  if account % 16 == 0 then error({ kind = "frozen" }) end
  local balance = self.balances[account]
  if balance < amount then error({ kind = "overdrawn", shortfall = amount - balance }) end
  self.balances[account] = balance - amount
end

function Bank:move(from, to, amount)
  self:withdraw(from, amount)
  if to % 16 == 0 then to = to + 1 end
  self.balances[to] = self.balances[to] + amount
end

function Bank:transfer(from, to, amount)
  local ok, problem = pcall(self.move, self, from, to, amount)
  self.audits = self.audits + 1
  if not ok then error(problem) end
end

function Bank:settle(from, to, amount)
  local ok, problem = pcall(self.transfer, self, from, to, amount)
  if ok then return end
  if problem.kind ~= "overdrawn" then error(problem) end
  self.missing = self.missing + problem.shortfall
end

local function run(transfers)
  local bank = setmetatable({ balances = {}, audits = 0, missing = 0 }, Bank)
  for account = 0, 63 do bank.balances[account] = 500 end
  local seed, refused = 1, 0
  for _ = 1, transfers do
    seed = (seed * 1021 + 12347) % 1048573
    local ok, problem = pcall(bank.settle, bank, seed % 64, seed % 61, seed % 199)
    if not ok then
      if problem.kind ~= "frozen" then error(problem) end
      refused = refused + 1
    end
  end
  return ("%d audits, %d refused, %d missing"):format(bank.audits, refused, bank.missing)
end

local result = run(80000)
print(result)
assert(result == "80000 audits, 4954 refused, 2160941 missing", "wrong result")
