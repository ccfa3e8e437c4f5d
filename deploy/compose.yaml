# Roundcast, with Prefect's state in PostgreSQL. The warehouse stays in the project's folder.
# Set PROJECT and POSTGRES_PASSWORD, then: docker compose -f deploy/compose.yaml up -d
# The service's password is in the project's .roundcast/password, unless you set ROUNDCAST_PASSWORD.

services:
  roundcast:
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    init: true
    restart: unless-stopped
    stop_grace_period: 70s
    user: "${PROJECT_OWNER:-1000:1000}"
    depends_on:
      postgres:
        condition: service_healthy
    environment:
      ROUNDCAST_PASSWORD: "${ROUNDCAST_PASSWORD:-}"
      PREFECT_SERVER_DATABASE_CONNECTION_URL: postgresql+asyncpg://prefect@postgres/prefect
      PGPASSWORD: "${POSTGRES_PASSWORD:?choose a password for the database}"
      FRED_API_KEY: "${FRED_API_KEY:-}"
    ports:
      - "127.0.0.1:4200:4200"
    volumes:
      - "${PROJECT:?give the absolute path of a project}:/project"

  postgres:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: prefect
      POSTGRES_PASSWORD: "${POSTGRES_PASSWORD:?choose a password for the database}"
    healthcheck:
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--username", "prefect"]
      interval: 5s
      retries: 20
    volumes:
      - prefect:/var/lib/postgresql/data

volumes:
  prefect:
