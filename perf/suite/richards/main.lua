-- An operating system's scheduler after Martin Richards: tasks of four kinds pass packets, most urgent task first.

local sent, holds = 0, 0

local function new_packet(is_work)
  return { link = false, peer = false, is_work = is_work, datum = 0, data = { 0, 0, 0, 0 } }
end

local function new_queue() return { first = false } end

local function put(queue, packet)
  packet.link = false
  local tail = queue.first
  if not tail then
    queue.first = packet
    return
  end
  while tail.link do tail = tail.link end
  tail.link = packet
end

local function take(queue)
  local packet = queue.first
  if packet then queue.first = packet.link end
  return packet
end

local Task = {}
Task.__index = Task

local function new_task(lower, step, task)
  task.lower, task.priority, task.step = lower, lower and lower.priority + 1 or 0, step
  task.inbox, task.waiting, task.held = new_queue(), false, false
  return setmetatable(task, Task)
end

function Task:turn()
  if self.held or (self.waiting and not self.inbox.first) then return self.lower end
  if not self.waiting then return self:step(false) end
  self.waiting = false
  return self:step(take(self.inbox))
end

function Task:wait()
  self.waiting = true
  return self
end

function Task:hold()
  holds, self.held = holds + 1, true
  return self.lower
end

function Task:release(other)
  other.held = false
  return other.priority > self.priority and other or self
end

function Task:send(packet, target)
  sent, packet.peer = sent + 1, self
  put(target.inbox, packet)
  return target.priority > self.priority and target or self
end

local function idle(self)
  self.remaining = self.remaining - 1
  if self.remaining == 0 then return self:hold() end
  self.seed = (self.seed * 1021 + 12347) % 1048573
  return self:release(self.devices[self.seed % 2 + 1])
end

local function work(self, packet)
  if not packet then return self:wait() end
  self.side, packet.datum = 1 - self.side, 0
  for i = 1, 4 do
    self.letter = self.letter % 26 + 1
    packet.data[i] = 64 + self.letter
  end
  return self:send(packet, self.handlers[self.side + 1])
end

local function handle(self, packet)
  if packet then put(packet.is_work and self.jobs or self.buffers, packet) end
  local job = self.jobs.first
  if not job then return self:wait() end
  if job.datum == 4 then return self:send(take(self.jobs), job.peer) end
  local buffer = take(self.buffers)
  if not buffer then return self:wait() end
  job.datum = job.datum + 1
  buffer.datum = job.data[job.datum]
  return self:send(buffer, buffer.peer)
end

local function drive(self, packet)
  if packet then
    self.pending, self.digest = packet, (self.digest * 31 + packet.datum) % 1000003
    return self:hold()
  end
  local done = self.pending
  if not done then return self:wait() end
  self.pending = false
  return self:send(done, done.peer)
end

local function connect(idler, worker, handler, device)
  table.insert(idler.devices, device)
  table.insert(worker.handlers, handler)
  handler:send(new_packet(true), worker)
  for _ = 1, 3 do device:send(new_packet(false), handler) end
end

local function run(count)
  local idler = new_task(false, idle, { devices = {}, remaining = count, seed = 1 })
  local worker = new_task(idler, work, { handlers = {}, side = 0, letter = 0 })
  local handler_a = new_task(worker, handle, { jobs = new_queue(), buffers = new_queue() })
  local handler_b = new_task(handler_a, handle, { jobs = new_queue(), buffers = new_queue() })
  local device_a = new_task(handler_b, drive, { pending = false, digest = 0 })
  local device_b = new_task(device_a, drive, { pending = false, digest = 0 })
  connect(idler, worker, handler_a, device_a)
  connect(idler, worker, handler_b, device_b)
  local task = device_b
  while task do task = task:turn() end
  return ("%d sent, %d holds, digest %d"):format(sent, holds, device_a.digest + device_b.digest)
end

local result = run(1000000)
print(result)
assert(result == "2325898 sent, 930355 holds, digest 1589418", "wrong result")
