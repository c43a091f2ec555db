# Two nodes on PostgreSQL, laid over the other file. See ../docs/it/nodes.md.
#   docker compose -f compose.yaml -f compose.nodes.yaml up -d
# On one host, with one database, this is for trying a takeover: it survives no machine's loss.

x-node: &node
  command: [run, /etc/nextsample/nodes.yaml]
  depends_on: [mosquitto, postgres]
  secrets: [ca.crt, nextsample.password, postgres-nextsample.password]

x-service: &service
  restart: unless-stopped
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: json-file
    options: {max-size: 10m, max-file: "5"}

services:
  nextsample:
    <<: *node
    hostname: nextsample

  nextsample-2:
    <<: [*node, *service]
    hostname: nextsample-2
    build:
      context: ..
      dockerfile: deploy/Containerfile
    ports: ["${PAGE_ADDRESS:-127.0.0.1}:8791:8790"]
    volumes: ["./plant:/etc/nextsample:ro"]

  postgres:
    <<: *service
    image: postgres:17.6-bookworm
    user: "999:999"
    tmpfs: [/tmp, /var/run/postgresql]
    environment:
      POSTGRES_PASSWORD_FILE: /run/secrets/postgres-admin.password
    secrets: [postgres-admin.password, postgres-nextsample.password, postgres-grafana.password]
    volumes:
      - ./postgres/setup.sql:/docker-entrypoint-initdb.d/setup.sql:ro
      - postgres:/var/lib/postgresql/data

  prometheus:
    command:
      - --config.file=/etc/prometheus/nodes.yml
      - --storage.tsdb.path=/prometheus
      - --storage.tsdb.retention.time=90d
      - --storage.tsdb.retention.size=10GB

  grafana:
    secrets: [postgres-grafana.password]
    volumes:
      # In place of the other file's folder, whose data source it repeats.
      - ./grafana/provisioning/datasources-nodes:/etc/grafana/provisioning/datasources:ro

secrets:
  postgres-admin.password: {file: ./secrets/postgres-admin.password}
  postgres-nextsample.password: {file: ./secrets/postgres-nextsample.password}
  postgres-grafana.password: {file: ./secrets/postgres-grafana.password}

volumes:
  postgres:
