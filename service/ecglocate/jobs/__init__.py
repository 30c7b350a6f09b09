"""Each inversion is a job: a record in Redis that one Lua script at a time moves towards its end.

`store` is the API's side and `worker/` the other. RQ only delivers tickets, and only `tickets` knows how.
`processes/` keeps the workers and Redis alive for `serve`.
"""
