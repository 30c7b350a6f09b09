"""Makes each change of a job's state in Lua, which Redis runs whole or not at all, whoever is killed.

    ecglocate:job:ID    hash    the record
    ecglocate:task:ID   string  the beats to fit, until the job ends
    ecglocate:once:KEY  string  the job that an Idempotency-Key made
    ecglocate:list:WHO  zset    the jobs of one key, by when they were accepted
    ecglocate:open      zset    jobs that have not ended, by when their record expires
    ecglocate:leases    zset    open jobs that have left the queue, by when they count as lost
    ecglocate:workers   zset    "name fingerprint fingerprint ...", by when the worker counts as dead
    ecglocate:totals    hash    counters for /metrics
    ecglocate:probe     string  written by /ready, to learn whether Redis can write

An open job is in the queue or has a lease, and one whose lease runs out gets a new ticket.
All times are Redis's own, so the machines' clocks need not agree.
"""

from ecglocate.jobs.record import JOB_FORMAT_VERSION, MAX_ATTEMPTS
from ecglocate.jobs.tickets import TICKET_LUA

ENDED_CHANNEL = "ecglocate:ended"

_SHARED = f"""{TICKET_LUA}
local FORMAT, MAX_ATTEMPTS = {JOB_FORMAT_VERSION}, {MAX_ATTEMPTS}
local ENDED, JOB, LIST = '{ENDED_CHANNEL}', 'ecglocate:job:', 'ecglocate:list:'
local OPEN, LEASES = 'ecglocate:open', 'ecglocate:leases'
local WORKERS, TOTALS = 'ecglocate:workers', 'ecglocate:totals'
local call = redis.call
local time = call('TIME')
local now = time[1] + time[2] / 1e6
local id, job, task

-- The functions below are about one job: that of the first argument, unless a script turns to another.
local function turn_to(other) id, job, task = other, JOB .. other, 'ecglocate:task:' .. other end
turn_to(ARGV[1] or '')

local function get(field) return call('HGET', job, field) end
local function is_open() return get('status') == 'queued' or get('status') == 'running' end
local function live_workers() return call('ZRANGEBYSCORE', WORKERS, now, '+inf') end

local function withdraw_ticket()
  if get('ticket') then drop_ticket(get('ticket')) end
end

-- The ticket's id is ARGV[first], and its fields are the rest.
local function issue_ticket(queue, push, first)
  put_ticket(queue, push, 2 * get('retention_ms'), unpack(ARGV, first))
  call('HSET', job, 'ticket', ARGV[first], 'status', 'queued', 'progress', 0)
  call('ZREM', LEASES, id)
end

-- A job may wait for twice its retention time and is then kept once more, so the list lasts three times.
local function enlist()
  local list, lifetime_ms = LIST .. get('owner'), 3 * get('retention_ms')
  call('ZADD', list, 'NX', get('accepted_at'), id)
  if call('PTTL', list) < lifetime_ms then call('PEXPIRE', list, lifetime_ms) end
  -- Two expired jobs leave for each that comes, so the list does not grow for ever.
  for _, oldest in ipairs(call('ZRANGE', list, 0, 1)) do
    if call('EXISTS', JOB .. oldest) == 0 then call('ZREM', list, oldest) end
  end
end

local function finish(status, verdict, field, document)
  call('DEL', task)
  call('ZREM', OPEN, id)
  call('ZREM', LEASES, id)
  call('HSET', job, 'status', status, 'ended_at', now)
  if field then call('HSET', job, field, document) end
  if status == 'succeeded' then call('HSET', job, 'progress', 1) end
  call('PEXPIRE', job, get('retention_ms'))
  if get('once') then call('PEXPIRE', get('once'), get('retention_ms')) end
  call('HINCRBY', TOTALS, 'ended ' .. status .. ' ' .. verdict, 1)
  call('HINCRBYFLOAT', TOTALS, 'seconds', now - get('accepted_at'))
  call('PUBLISH', ENDED, id)
end

local function fail(code, detail)
  finish('failed', 'none', 'error', cjson.encode({{code = code, detail = detail}}))
end

local function fail_if_expired()
  if get('status') == 'queued' and call('EXISTS', task) == 0 then
    withdraw_ticket()
    fail('job_expired', 'no worker took the job before its ECG expired; send it again')
  end
end
"""

# At its maxmemory Redis refuses the workers' writes too, and a queue that had filled it could never empty.
# So new jobs stop at nine tenths. An account that may not call INFO is left to Redis's own check.
_ROOM = """
local function used_memory_if_room()
  local info = redis.pcall('INFO', 'memory')
  if type(info) ~= 'string' then return 0 end
  local used = tonumber(info:match('used_memory:(%d+)') or 0)
  local most = tonumber(info:match('\\nmaxmemory:(%d+)') or 0)
  if most > 0 and used > 0.9 * most and info:find('maxmemory_policy:noeviction', 1, true) then
    error(redis.error_reply('OOM nine tenths of maxmemory are in use'))
  end
  return used
end
"""

# Fails as a new job would. The probe is a disk block long, so that a full disk shows without any job.
CHECK_ROOM = f"""{_ROOM}
used_memory_if_room()
redis.call('SET', 'ecglocate:probe', string.rep('.', 4096), 'NX', 'PX', 3000)
"""

SUBMIT = f"""{_SHARED}{_ROOM}
local owner, once, digest, request_id, model, fingerprint, document = unpack(ARGV, 2, 8)
local retention_ms, max_jobs, max_bytes = tonumber(ARGV[9]), tonumber(ARGV[10]), tonumber(ARGV[11])
local queue, reference, model_version = unpack(ARGV, 12, 14)
if once ~= '' then
  once = 'ecglocate:once:' .. once
  local earlier = call('GET', once)
  local earlier_digest = earlier and call('HGET', JOB .. earlier, 'digest')
  if earlier_digest then return {{earlier_digest == digest and 'repeated' or 'conflict', earlier}} end
end
local used_bytes = used_memory_if_room()
if call('ZCOUNT', OPEN, now, '+inf') >= max_jobs then return {{'queue_full', ''}} end
if used_bytes > max_bytes then return {{'store_full', ''}} end
-- Redis checks its maxmemory only at a script's first write, and only if that one adds data.
call('SET', task, document, 'PX', retention_ms)
call('ZREMRANGEBYSCORE', OPEN, '-inf', now)
call('HSET', job, 'format_version', FORMAT, 'owner', owner, 'request_id', request_id, 'model', model,
  'fingerprint', fingerprint, 'retention_ms', retention_ms, 'accepted_at', now, 'attempts', 0)
if reference ~= '' then call('HSET', job, 'reference', reference) end
if model_version ~= '' then call('HSET', job, 'model_version', model_version) end
-- The record outlives the ECG, to say that it expired.
call('PEXPIRE', job, 2 * retention_ms)
call('ZADD', OPEN, now + 2 * retention_ms / 1000, id)
if once ~= '' then
  call('SET', once, id, 'PX', 2 * retention_ms)
  call('HSET', job, 'once', once, 'digest', digest)
end
enlist()
issue_ticket(queue, 'RPUSH', 15)
return {{'accepted', id, get('accepted_at')}}
"""

# For each Idempotency-Key given, its job's id and digest, or two empty strings.
RECALL = f"""{_SHARED}
local found = {{}}
for _, once in ipairs(ARGV) do
  turn_to(call('GET', 'ecglocate:once:' .. once) or '')
  table.insert(found, get('digest') and {{id, get('digest')}} or {{'', ''}})
end
return found
"""

# Looks at a stretch of one key's jobs, newest first. Gives the last time seen if there may be more, and then
# each job that passes the filters, without its result.
LIST = f"""{_SHARED}
local list, before, stretch, most = LIST .. ARGV[1], ARGV[2], tonumber(ARGV[3]), tonumber(ARGV[4])
local status, reference = ARGV[5], ARGV[6]
local shown = {{'format_version', 'status', 'progress', 'accepted_at', 'ended_at', 'reference', 'error'}}
local listed = call('ZREVRANGEBYSCORE', list, '(' .. before, '-inf', 'WITHSCORES', 'LIMIT', 0, stretch)
local found = {{}}
for index = 1, #listed, 2 do
  turn_to(listed[index])
  if not get('status') then
    call('ZREM', list, id)
  elseif tonumber(get('format_version')) <= FORMAT then
    fail_if_expired()
    if (status == '' or get('status') == status) and (reference == '' or get('reference') == reference) then
      local record = {{}}
      for _, field in ipairs(shown) do
        if get(field) then
          table.insert(record, field)
          table.insert(record, get(field))
        end
      end
      table.insert(found, {{id, listed[index + 1], record}})
      if #found == most then return {{listed[index + 1], found}} end
    end
  end
end
return {{#listed == 2 * stretch and listed[#listed] or '', found}}
"""

# Lists the given jobs, which an earlier release may have stored.
ENLIST = f"""{_SHARED}
for _, other in ipairs(ARGV) do
  turn_to(other)
  if get('owner') and get('accepted_at') then enlist() end
end
"""

INHERIT = f"""{_SHARED}
for _, open in ipairs(call('ZRANGE', OPEN, 0, -1)) do
  turn_to(open)
  if is_open() then call('HSET', job, 'inherited', 1) end
end
"""

READ = f"""{_SHARED}
if get('owner') ~= ARGV[2] then return {{}} end
if tonumber(get('format_version')) <= FORMAT then fail_if_expired() end
return call('HGETALL', job)
"""

CANCEL_OR_ERASE = f"""{_SHARED}
if get('owner') ~= ARGV[2] then return {{}} end
if tonumber(get('format_version')) > FORMAT then return call('HGETALL', job) end
if is_open() then
  withdraw_ticket()
  finish('cancelled', 'none')
  return call('HGETALL', job)
end
local record = call('HGETALL', job)
if get('once') then call('DEL', get('once')) end
call('ZREM', LIST .. ARGV[2], id)
call('DEL', job)
return record
"""

CENSUS = f"""{_SHARED}
local open, running = call('ZCOUNT', OPEN, now, '+inf'), call('ZCARD', LEASES)
return {{math.max(open - running, 0), running, live_workers(), call('HGETALL', TOTALS)}}
"""

CLAIM = f"""{_SHARED}
drop_ticket(ARGV[2])
if get('ticket') ~= ARGV[2] then return {{}} end
fail_if_expired()
if get('status') ~= 'queued' then return {{}} end
call('HSET', job, 'status', 'running')
call('ZADD', LEASES, now + ARGV[3], id)
local record = call('HGETALL', job)
table.insert(record, 'task')
table.insert(record, call('GET', task))
return record
"""

# Renews the lease and stores the progress. 0 says that the job is no longer this ticket's to run.
RENEW = f"""{_SHARED}
if get('ticket') ~= ARGV[2] or get('status') ~= 'running' then return 0 end
call('ZADD', LEASES, now + ARGV[3], id)
if tonumber(ARGV[4]) > tonumber(get('progress')) then call('HSET', job, 'progress', ARGV[4]) end
return 1
"""

# Any attempt may end the job, as all give the same answer, but only the first does.
FINISH = f"""{_SHARED}
if not is_open() then return 0 end
if get('ticket') ~= ARGV[2] then withdraw_ticket() end
finish(unpack(ARGV, 3, 6))
return 1
"""

# Puts a job back for a live worker that has its bundle, if there is one.
HAND_OVER = f"""{_SHARED}
if get('ticket') ~= ARGV[2] or not is_open() then return 1 end
for _, worker in ipairs(live_workers()) do
  if worker:find(get('fingerprint'), 1, true) then
    issue_ticket(SINGLE_QUEUE, 'LPUSH', 3)
    return 1
  end
end
return 0
"""

ANNOUNCE = f"""{_SHARED}
call('ZREMRANGEBYSCORE', WORKERS, '-inf', now)
call('ZADD', WORKERS, now + ARGV[2], ARGV[1])
"""

# A worker may die between taking a ticket and claiming its job, so such jobs are given a lease here.
FIND_LOST = f"""{_SHARED}
local waiting = jobs_with_a_waiting_ticket()
for _, open in ipairs(call('ZRANGE', OPEN, 0, -1)) do
  if not waiting[open] then call('ZADD', LEASES, 'NX', now + ARGV[1], open) end
end
return call('ZRANGEBYSCORE', LEASES, '-inf', now)
"""

RECOVER = f"""{_SHARED}
local lease = call('ZSCORE', LEASES, id)
if not lease or tonumber(lease) > now then return {{}} end
if not is_open() then
  call('ZREM', LEASES, id)
  call('ZREM', OPEN, id)
  return {{}}
end
withdraw_ticket()
if get('status') == 'running' and call('HINCRBY', job, 'attempts', 1) >= MAX_ATTEMPTS then
  fail('worker_died', 'a worker died each of the ' .. MAX_ATTEMPTS ..
    ' times that this job ran, perhaps for want of memory; it will not be tried again')
else
  call('HINCRBY', TOTALS, 'retries', 1)
  issue_ticket(SINGLE_QUEUE, 'LPUSH', 2)
end
return {{get('status'), get('request_id')}}
"""
