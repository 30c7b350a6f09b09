# Put ECGLOCATE_API_KEYS and REDIS_PASSWORD in .env (`openssl rand -hex 24` makes each), then:
#   docker compose up --build --scale worker=4
name: ecglocate

x-service: &service
  build:
    context: .
    target: service
  init: true
  restart: unless-stopped
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  # SIGTERM lets a worker end the job in hand.
  stop_grace_period: 30s
  depends_on:
    redis:
      condition: service_healthy

services:
  api:
    <<: *service
    command: [serve, --workers, "0"]
    environment:
      ECGLOCATE_REDIS_URL: &redis-url redis://:${REDIS_PASSWORD:?set it in .env}@redis:6379/0
      ECGLOCATE_API_KEYS: ${ECGLOCATE_API_KEYS:?set it in .env}
      # Erased and expired ECGs leave the append-only file only when it is rewritten.
      ECGLOCATE_COMPACT_EVERY_S: "3600"
    ports:
      # The API speaks plain HTTP: put a TLS proxy in front before other machines use it.
      - ${PUBLISH:-127.0.0.1:8000}:8000

  worker:
    <<: *service
    command: [worker]
    environment:
      ECGLOCATE_REDIS_URL: *redis-url
    # The image's check is the API's. /ready and /metrics count the live workers.
    healthcheck:
      disable: true
    deploy:
      replicas: 2

  redis:
    image: redis:7.2-alpine
    command:
      - redis-server
      - --requirepass
      - ${REDIS_PASSWORD:?set it in .env}
      - --appendonly
      - "yes"
      # A power cut costs the last second; with `always`, nothing, at a few ms a write.
      - --appendfsync
      - ${REDIS_FSYNC:-everysec}
      # Rewritten whenever it has doubled, beside the API's hourly rewrite.
      - --auto-aof-rewrite-percentage
      - "100"
      - --auto-aof-rewrite-min-size
      - 16mb
      - --save
      - ""
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?set it in .env}
    restart: unless-stopped
    volumes:
      - jobs:/data
    healthcheck:
      test: [CMD-SHELL, "redis-cli ping | grep -q PONG"]
      interval: 2s
      timeout: 2s
      retries: 30

  # docker compose run --rm pipeline simulate stimulus-2d
  pipeline:
    profiles: [pipeline]
    build:
      context: .
      target: pipeline
    init: true
    volumes:
      - pipeline:/data

volumes:
  jobs:
  pipeline:
