# The servers around `gtime up`, which runs on the host. See docs/deploy.md.
name: gtime

services:
  database:
    image: timescale/timescaledb:latest-pg17-oss
    restart: unless-stopped
    environment:
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
      GTIME_OWNER_PASSWORD: ${GTIME_OWNER_PASSWORD:?set it in .env}
      TIMESCALEDB_TELEMETRY: "off"
    ports:
      - 127.0.0.1:5432:5432
    volumes:
      - database:/var/lib/postgresql/data
      - ./database/roles.sql:/docker-entrypoint-initdb.d/100_gtime.sql:ro
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1]
      interval: 5s
      retries: 20

  broker:
    image: eclipse-mosquitto:2.0
    restart: unless-stopped
    ports:
      - "8883:8883"
    volumes:
      - ./mosquitto/mosquitto.conf:/mosquitto/config/mosquitto.conf:ro
      - /var/lib/mosquitto/gtime:/var/lib/mosquitto/gtime

  grafana:
    image: grafana/grafana:12.0.2
    profiles: [grafana]  # It needs the files of `gtime dashboards export`.
    restart: unless-stopped
    depends_on:
      database:
        condition: service_healthy
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?set it in .env}
      GF_ANALYTICS_REPORTING_ENABLED: "false"
    env_file:
      - path: grafana/grafana.env
        required: false
    ports:
      - 127.0.0.1:3000:3000
    volumes:
      - grafana:/var/lib/grafana
      - ./grafana/provisioning:/etc/grafana/provisioning:ro

volumes:
  database:
  grafana:
