"""Every change of a job's state, as Lua: Redis runs each whole or not at all, whoever is killed.

    ecglocate:job:ID    hash    the record
    ecglocate:task:ID   string  the beats to fit, until the job ends
    ecglocate:once:KEY  string  the job that an Idempotency-Key made
    ecglocate:open      zset    jobs that have not ended, by when their record expires
    ecglocate:leases    zset    open jobs that have left the queue, by when they count as lost
    ecglocate:workers   zset    "name fingerprint fingerprint ...", by when the worker counts as dead
    ecglocate:totals    hash    counters for /metrics
    ecglocate:probe     string  written by /ready, to learn whether Redis can write

An open job is in the queue or has a lease, and one whose lease runs out gets a new ticket.
All times are Redis's own, so the machines' clocks need not agree.
"""

from ecglocate.jobs.record import JOB_FORMAT_VERSION, MAX_ATTEMPTS
from ecglocate.jobs.tickets import QUEUE_NAME

ENDED_CHANNEL = "ecglocate:ended"

_SHARED = f"""
local FORMAT, MAX_ATTEMPTS = {JOB_FORMAT_VERSION}, {MAX_ATTEMPTS}
local QUEUE, ENDED = 'rq:queue:{QUEUE_NAME}', '{ENDED_CHANNEL}'
local OPEN, LEASES = 'ecglocate:open', 'ecglocate:leases'
local WORKERS, TOTALS = 'ecglocate:workers', 'ecglocate:totals'
local call = redis.call
local time = call('TIME')
local now = time[1] + time[2] / 1e6
local id = ARGV[1] or ''
local job, task = 'ecglocate:job:' .. id, 'ecglocate:task:' .. id

local function get(field) return call('HGET', job, field) end
local function is_open() return get('status') == 'queued' or get('status') == 'running' end
local function live_workers() return call('ZRANGEBYSCORE', WORKERS, now, '+inf') end

local function withdraw_ticket()
  local ticket = get('ticket')
  if not ticket then return end
  call('LREM', QUEUE, 0, ticket)
  call('LREM', QUEUE .. ':intermediate', 0, ticket)
  call('DEL', 'rq:job:' .. ticket, QUEUE .. ':intermediate:first_seen:' .. ticket)
end

-- The ticket's id is ARGV[first], and its fields are the rest.
local function issue_ticket(push, first)
  local key = 'rq:job:' .. ARGV[first]
  call('HSET', key, unpack(ARGV, first + 1))
  call('PEXPIRE', key, 2 * get('retention_ms'))
  call('HSET', job, 'ticket', ARGV[first], 'status', 'queued', 'progress', 0)
  call('ZREM', LEASES, id)
  call('SADD', 'rq:queues', QUEUE)
  call(push, QUEUE, ARGV[first])
end

local function finish(status, verdict, field, document)
  call('DEL', task)
  call('ZREM', OPEN, id)
  call('ZREM', LEASES, id)
  call('HSET', job, 'status', status)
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
if once ~= '' then
  once = 'ecglocate:once:' .. once
  local earlier = call('GET', once)
  local earlier_digest = earlier and call('HGET', 'ecglocate:job:' .. earlier, 'digest')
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
-- The record outlives the ECG, to say that it expired.
call('PEXPIRE', job, 2 * retention_ms)
call('ZADD', OPEN, now + 2 * retention_ms / 1000, id)
if once ~= '' then
  call('SET', once, id, 'PX', 2 * retention_ms)
  call('HSET', job, 'once', once, 'digest', digest)
end
issue_ticket('RPUSH', 12)
return {{'accepted', id}}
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
call('DEL', job)
return record
"""

CENSUS = f"""{_SHARED}
local open, running = call('ZCOUNT', OPEN, now, '+inf'), call('ZCARD', LEASES)
return {{math.max(open - running, 0), running, live_workers(), call('HGETALL', TOTALS)}}
"""

CLAIM = f"""{_SHARED}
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
    issue_ticket('LPUSH', 3)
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
local waiting = {{}}
for _, ticket in ipairs(call('LRANGE', QUEUE, 0, -1)) do waiting[ticket:match('^[^-]*')] = true end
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
  issue_ticket('LPUSH', 2)
end
return {{get('status'), get('request_id')}}
"""
