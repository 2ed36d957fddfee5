-- A recursive-descent parser for JSON with whole numbers and no escapes, run on a generated document.
local byte = string.byte
local null = {}

local Parser = {}
Parser.__index = Parser

function Parser:parse_value()
  local code = self:peek()
  if code == 123 then return self:parse_object() end
  if code == 91 then return self:parse_array() end
  if code == 34 then return self:parse_string() end
  if code == 116 then return self:parse_word("true", true) end
  if code == 102 then return self:parse_word("false", false) end
  if code == 110 then return self:parse_word("null", null) end
  return self:parse_number()
end

function Parser:parse_object()
  local members = {}
  self:expect(123)
  if self:accept(125) then return members end
  repeat
    local key = self:parse_string()
    self:expect(58)
    members[key] = self:parse_value()
  until not self:accept(44)
  self:expect(125)
  return members
end

function Parser:parse_array()
  local items = {}
  self:expect(91)
  if self:accept(93) then return items end
  repeat items[#items + 1] = self:parse_value() until not self:accept(44)
  self:expect(93)
  return items
end

function Parser:parse_string()
  self:expect(34)
  local start = self.at
  while byte(self.text, self.at) ~= 34 do self.at = self.at + 1 end
  self.at = self.at + 1
  return self.text:sub(start, self.at - 2)
end

function Parser:parse_number()
  local sign = self:accept(45) and -1 or 1
  local number, code = 0, byte(self.text, self.at)
  while code >= 48 and code <= 57 do
    number, self.at = number * 10 + code - 48, self.at + 1
    code = byte(self.text, self.at)
  end
  return sign * number
end

function Parser:parse_word(word, meaning)
  for i = 1, #word do self:expect(byte(word, i)) end
  return meaning
end

function Parser:peek()
  while byte(self.text, self.at) <= 32 do self.at = self.at + 1 end
  return byte(self.text, self.at)
end

function Parser:accept(code)
  if self:peek() ~= code then return false end
  self.at = self.at + 1
  return true
end

function Parser:expect(code)
  if not self:accept(code) then error("unexpected character at " .. self.at) end
end

local function weigh(json)
  local kind = type(json)
  if kind == "number" then return json end
  if kind == "string" then return #json end
  local weight = 1
  if kind == "table" then
    for _, member in pairs(json) do weight = weight + weigh(member) end
  end
  return weight
end

local function document(users)
  local layout = '{"id": %d, "name": "user number %d", "active": %s, "manager": null, '
    .. '"scores": [%d, %d, -%d], "home": {"city": "town %d", "tags": []}}'
  local entries = {}
  for i = 0, users - 1 do
    entries[i + 1] = layout:format(i, i, tostring(i % 3 == 0), i % 7, i % 11, i % 13 + 1, i % 50)
  end
  return "[" .. table.concat(entries, ",\n") .. "]"
end

local function run(rounds)
  local text, weight = document(2000), 0
  for _ = 1, rounds do weight = weight + weigh(setmetatable({ text = text, at = 1 }, Parser):parse_value()) end
  return ("%d characters, weight %d"):format(#text, weight)
end

local result = run(25)
print(result)
assert(result == "275508 characters, weight 51437200", "wrong result")
