# The production stack. docs/deployment.md says what to put in .env, and how to back it up.
name: sestudio

x-studio: &studio
  build: .
  init: true
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  # Any other setting of docs/configuration.md goes in this file too.
  env_file: .env
  environment:
    DATABASE_URL: postgres://sestudio:${POSTGRES_PASSWORD:?set it in .env}@postgres:5432/sestudio
    REDIS_URL: redis://redis:6379/0
    SESTUDIO_SECRET_KEY: ${SESTUDIO_SECRET_KEY:?set it in .env}
  volumes:
    - kernels:/var/cache/sestudio
  depends_on:
    postgres: { condition: service_healthy }
    redis: { condition: service_healthy }
  logging: &logging
    driver: local

services:
  # It has the image's own command and health check.
  web:
    <<: *studio
    ports:
      - "127.0.0.1:8000:8000"

  # For more: docker compose up --detach --scale worker=4
  worker:
    <<: *studio
    command: ["sestudio", "worker", "--workers", "2"]
    healthcheck:
      # A worker touches this file each time that it has reported to the database.
      test: ["CMD-SHELL", "find \"$$SESTUDIO_DATA_DIR/worker.alive\" -mmin -1 | grep -q ."]
      interval: 15s
      timeout: 5s
      start_period: 300s

  postgres:
    image: postgres:15
    restart: unless-stopped
    # Each thread of a web process may hold a connection.
    command: ["postgres", "-c", "max_connections=300"]
    shm_size: 256mb
    environment:
      POSTGRES_USER: sestudio
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--username", "sestudio"]
      interval: 5s
      timeout: 5s
      start_period: 60s
    logging: *logging

  # It only wakes workers, so it keeps nothing.
  redis:
    image: redis:7
    restart: unless-stopped
    command: ["redis-server", "--save", "", "--appendonly", "no"]
    healthcheck:
      test: ["CMD", "redis-cli", "ping"]
      interval: 5s
      timeout: 5s
    logging: *logging

volumes:
  database:
  kernels:
