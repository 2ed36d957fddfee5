-- Writes a text of made-up words, counts them in a table, and builds a report of them by frequency.

local function compose(seed, words)
  local syllables = { "ka", "lo", "mi", "ren", "tu", "sha", "vor", "ne", "pli", "do", "gar", "we" }
  local parts = {}
  for i = 0, words - 1 do
    if i > 0 then parts[#parts + 1] = " " end
    for _ = 0, i % 4 do
      seed = (seed * 1021 + 12347) % 1048573
      parts[#parts + 1] = syllables[seed % 12 + 1]
    end
  end
  return table.concat(parts)
end

local function tally(text)
  local counts = {}
  for word in text:gmatch("[^ ]+") do counts[word] = (counts[word] or 0) + 1 end
  return counts
end

local function make_report(counts)
  local words, lines = {}, {}
  for word in pairs(counts) do words[#words + 1] = word end
  table.sort(words, function(a, b)
    if counts[a] ~= counts[b] then return counts[a] > counts[b] end
    return a < b
  end)
  for i, word in ipairs(words) do lines[i] = word:upper() .. ": " .. counts[word] .. "\n" end
  return table.concat(lines)
end

local function run(rounds)
  local digest = 0
  for round = 1, rounds do
    local report = make_report(tally(compose(round, 40000)))
    for i = 1, #report do digest = (digest * 31 + report:byte(i)) % 1000003 end
  end
  return "digest " .. digest
end

local result = run(6)
print(result)
assert(result == "digest 367967", "wrong result")
