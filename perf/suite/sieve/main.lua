-- The 10,000th prime, from a sieve of lazy streams. Tails are objects, as LuaJIT does not compile new closures.
-- bench: leave out lua: needs over a minute

local count_from, sift, sieve

local function rest(stream) return stream.tail:force() end

local function counting(tail) return count_from(tail.n + 1) end
local function sieving(tail) return sieve(sift(tail.source.head, rest(tail.source))) end
local function sifting(tail)
  local source = rest(tail.source)
  return sift(tail.prime, source)
end

function count_from(n) return { head = n, tail = { force = counting, n = n } } end
function sieve(source) return { head = source.head, tail = { force = sieving, source = source } } end

function sift(prime, source)
  while source.head % prime == 0 do source = rest(source) end
  return { head = source.head, tail = { force = sifting, prime = prime, source = source } }
end

local function nth(stream, n)
  for _ = 2, n do stream = rest(stream) end
  return stream.head
end

local result = tostring(nth(sieve(count_from(2)), 10000))
print(result)
assert(result == "104729", "wrong result")
