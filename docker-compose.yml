# Backstop on one host. `deploy/make-env.sh` writes the passwords to .env; docs/deployment.md has the rest.
# After a restore, COMPOSE_PROJECT_NAME in .env takes the place of this name, and so chooses the volume.
name: backstop

x-backstop: &backstop
  build: .
  environment: &settings
    BACKSTOP_RECORDS_URL: postgresql://backstop@postgres:5432/backstop
    PGPASSWORD: ${RECORDS_DB_PASSWORD:?run deploy/make-env.sh}
    BACKSTOP_ENCRYPTION_KEYS: ${BACKSTOP_ENCRYPTION_KEYS:-}
    BACKSTOP_TEMPORAL_UI: ${BACKSTOP_TEMPORAL_UI:-http://127.0.0.1:8233}
    BACKSTOP_SMTP_URL: ${BACKSTOP_SMTP_URL:-}
    BACKSTOP_MAIL_FROM: ${BACKSTOP_MAIL_FROM:-}
    FORWARDED_ALLOW_IPS: ${FORWARDED_ALLOW_IPS:-127.0.0.1}
    TEMPORAL_ADDRESS: temporal:7233
    TEMPORAL_NAMESPACE: backstop
  depends_on:
    postgres: {condition: service_healthy}
    temporal-namespace: {condition: service_completed_successfully}
  healthcheck:
    test:
      - CMD
      - python
      - -c
      - >-
        import http.client as h, sys; c = h.HTTPConnection('127.0.0.1', 8000, timeout=5);
        c.request('GET', '/healthz'); sys.exit(c.getresponse().status != 200)
    interval: 10s
    timeout: 8s
    retries: 3
    start_period: 30s
  init: true
  restart: unless-stopped
  stop_grace_period: 30s
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  postgres:
    image: postgres:16
    environment:
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?run deploy/make-env.sh}
      POSTGRES_INITDB_ARGS: --data-checksums
      TEMPORAL_DB_PASSWORD: ${TEMPORAL_DB_PASSWORD:?run deploy/make-env.sh}
      RECORDS_DB_PASSWORD: ${RECORDS_DB_PASSWORD:?run deploy/make-env.sh}
    command: [postgres, -c, max_connections=300]
    volumes:
      - postgres:/var/lib/postgresql/data
      - ./deploy/databases.sql:/docker-entrypoint-initdb.d/databases.sql:ro
    healthcheck:
      # Over TCP, because the server that runs the first-start scripts listens only on its socket.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, postgres]
      interval: 5s
      timeout: 5s
      retries: 12
      start_period: 30s
    restart: unless-stopped
    stop_grace_period: 60s

  temporal-schema:
    image: temporalio/admin-tools:1.31.0
    environment:
      SQL_PASSWORD: ${TEMPORAL_DB_PASSWORD:?run deploy/make-env.sh}
    volumes:
      - ./deploy/temporal-schema.sh:/deploy/temporal-schema.sh:ro
    entrypoint: [/bin/sh, /deploy/temporal-schema.sh]
    depends_on:
      postgres: {condition: service_healthy}

  temporal:
    image: temporalio/server:1.31.0
    environment:
      DB: postgres12
      DB_PORT: "5432"
      POSTGRES_SEEDS: postgres
      POSTGRES_USER: temporal
      POSTGRES_PWD: ${TEMPORAL_DB_PASSWORD:?run deploy/make-env.sh}
      BIND_ON_IP: 0.0.0.0
      DYNAMIC_CONFIG_FILE_PATH: /etc/temporal/config/dynamicconfig/backstop.yaml
      LOG_LEVEL: warn
    volumes:
      - ./deploy/temporal-settings.yaml:/etc/temporal/config/dynamicconfig/backstop.yaml:ro
    # No port is published: whoever reaches Temporal can end workflows and, in a fund with no signers, act as anyone.
    depends_on:
      temporal-schema: {condition: service_completed_successfully}
    healthcheck:
      test: [CMD, nc, -z, 127.0.0.1, "7233"]
      interval: 5s
      timeout: 3s
      retries: 24
      start_period: 30s
    restart: unless-stopped

  temporal-namespace:
    image: temporalio/admin-tools:1.31.0
    environment:
      TEMPORAL_ADDRESS: temporal:7233
      TEMPORAL_NAMESPACE: backstop
      RETENTION: 9600h  # 400 days
    volumes:
      - ./deploy/temporal-namespace.sh:/deploy/temporal-namespace.sh:ro
    entrypoint: [/bin/sh, /deploy/temporal-namespace.sh]
    depends_on:
      temporal: {condition: service_healthy}

  temporal-ui:
    image: temporalio/ui:2.49.1
    environment:
      TEMPORAL_ADDRESS: temporal:7233
      TEMPORAL_DEFAULT_NAMESPACE: backstop
      TEMPORAL_DISABLE_WRITE_ACTIONS: "true"
      TEMPORAL_CODEC_ENDPOINT: ${DESK_URL:-http://127.0.0.1:8000}/api/codec
      TEMPORAL_CODEC_INCLUDE_CREDENTIALS: "true"
    ports: ["127.0.0.1:8233:8080"]
    depends_on:
      temporal-namespace: {condition: service_completed_successfully}
    healthcheck:
      test: [CMD, nc, -z, 127.0.0.1, "8080"]
      interval: 10s
      timeout: 3s
      retries: 6
    restart: unless-stopped

  worker:
    <<: *backstop
    command: [backstop, worker, --host, 0.0.0.0, --port, "8000"]
    deploy:
      replicas: 2

  web:
    <<: *backstop
    command: [backstop, web, --host, 0.0.0.0, --port, "8000"]
    environment:
      <<: *settings
      BACKSTOP_WEB_KEY: ${BACKSTOP_WEB_KEY:-}
    ports: ["127.0.0.1:8000:8000"]

volumes:
  postgres:
