# The API, worker nodes and PostgreSQL. docs/operations.md says how to start and scale them.
name: pfar

x-node: &node
  build: .
  init: true
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  depends_on:
    database:
      condition: service_healthy

x-database-settings: &database-settings
  PFAR_DATABASE_URL: postgresql://pfar@database:5432/pfar
  # Not in the URL, where some characters would need escaping.
  PGPASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in .env}

services:
  api:
    <<: *node
    environment:
      <<: *database-settings
      PFAR_API_KEYS: ${PFAR_API_KEYS:?set PFAR_API_KEYS in .env}
      PFAR_WORKERS: "0"
    ports:
      # Keys travel in the clear, so other machines should come through a proxy with TLS.
      - "${PUBLISH_ADDRESS:-127.0.0.1}:8000:8000"

  worker:
    <<: *node
    command: [worker]
    environment:
      <<: *database-settings
      PFAR_WORKERS: ${PFAR_WORKERS:-2}
    healthcheck:
      disable: true  # the image's check is for the API; the metric pfar_workers counts these

  database:
    image: postgres:16-bookworm
    restart: unless-stopped
    environment:
      POSTGRES_USER: pfar
      POSTGRES_DB: pfar
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in .env}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, pfar]
      interval: 5s
      retries: 20

volumes:
  database:
