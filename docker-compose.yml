# Set POSTGRES_PASSWORD and REDIS_PASSWORD (letters and digits: they go into URLs), then:
#   docker compose up --detach --scale worker=3
name: pricing

x-pricing: &pricing
  build: .
  init: true
  restart: unless-stopped
  environment:
    PRICING_DATABASE_URL: postgresql://pricing:${POSTGRES_PASSWORD:?}@postgres:5432/pricing
    PRICING_BROKER_URL: redis://:${REDIS_PASSWORD:?}@redis:6379/0
    PRICING_WEBHOOK_URL: ${PRICING_WEBHOOK_URL:-}
    PRICING_LEASE_SECONDS: ${PRICING_LEASE_SECONDS:-}
    PRICING_MAX_ATTEMPTS: ${PRICING_MAX_ATTEMPTS:-}
    PRICING_UPLOAD_MEGABYTES: ${PRICING_UPLOAD_MEGABYTES:-}
    PRICING_SESSION_HOURS: ${PRICING_SESSION_HOURS:-}
    # A proxy on the host arrives from the network's gateway, whose address the web log gives.
    FORWARDED_ALLOW_IPS: ${FORWARDED_ALLOW_IPS:-127.0.0.1}
    TZ: ${TZ:-UTC}
  depends_on:
    migrate:
      condition: service_completed_successfully
    redis:
      condition: service_healthy

x-checked: &checked
  interval: 30s
  timeout: 20s
  start_period: 30s

services:
  postgres:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: pricing
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, pricing]
      interval: 5s
      retries: 20

  # It keeps nothing: after a restart the workers send the jobs again.
  redis:
    image: redis:7
    restart: unless-stopped
    command: [redis-server, --save, "", --requirepass, "${REDIS_PASSWORD:?}"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?}
    healthcheck:
      test: [CMD-SHELL, redis-cli ping | grep -q PONG]
      interval: 5s
      retries: 20

  migrate:
    <<: *pricing
    command: [pricing, db, upgrade]
    restart: "no"
    depends_on:
      postgres:
        condition: service_healthy

  worker:
    <<: *pricing
    command: [pricing, worker, --concurrency, "${WORKER_CONCURRENCY:-2}"]
    stop_grace_period: 5m
    healthcheck:
      <<: *checked
      test: [CMD, pricing, doctor, --only, workers]

  scheduler:
    <<: *pricing
    command: [pricing, scheduler]
    # For the variables that specs name in url_env.
    env_file:
      - path: .env
        required: false
    volumes:
      - ${PORTFOLIO_FOLDER:-./portfolios}:/portfolios:ro
    healthcheck:
      <<: *checked
      test: [CMD, pricing, doctor, --only, scheduler]

  web:
    <<: *pricing
    command: [pricing, serve, --host, 0.0.0.0, --port, "8000"]
    ports:
      - 127.0.0.1:${WEB_PORT:-8000}:8000
    healthcheck:
      <<: *checked
      test:
        - CMD
        - python
        - -c
        - import urllib.request as r; r.urlopen("http://127.0.0.1:8000/readyz")

volumes:
  database:
