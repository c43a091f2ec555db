# First: ./make-secrets.sh secrets HOST. See ../docs/it/install.md.
name: nextsample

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
    <<: *service
    build:
      context: ..
      dockerfile: deploy/Containerfile
    depends_on: [mosquitto]
    ports: ["${PAGE_ADDRESS:-127.0.0.1}:8790:8790"]
    secrets: [ca.crt, nextsample.password]
    volumes:
      # The folder, since a mounted file stays the old one when an editor replaces it.
      - ./plant:/etc/nextsample:ro
      - store:/var/lib/nextsample

  mosquitto:
    <<: *service
    image: eclipse-mosquitto:2.0.22
    user: "1883:1883"
    # It saves its queues as it stops.
    stop_grace_period: 1m
    ports: ["${MQTT_ADDRESS:-127.0.0.1}:8883:8883"]
    secrets:
      - {source: ca.crt, target: /etc/mosquitto/nextsample/ca.crt}
      - {source: broker.crt, target: /etc/mosquitto/nextsample/broker.crt}
      - {source: broker.key, target: /etc/mosquitto/nextsample/broker.key}
      - {source: passwords, target: /etc/mosquitto/nextsample/passwords}
    volumes:
      - ./mosquitto/container.conf:/mosquitto/config/mosquitto.conf:ro
      - ./mosquitto/nextsample.conf:/etc/mosquitto/conf.d/nextsample.conf:ro
      - ./mosquitto/acl:/etc/mosquitto/nextsample/acl:ro
      - broker:/mosquitto/data

  prometheus:
    <<: *service
    image: prom/prometheus:v3.5.0
    command:
      - --config.file=/etc/prometheus/prometheus.yml
      - --storage.tsdb.path=/prometheus
      - --storage.tsdb.retention.time=90d
      - --storage.tsdb.retention.size=10GB
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./prometheus:/etc/prometheus:ro
      - prometheus:/prometheus

  grafana:
    <<: *service
    image: grafana/grafana:12.0.2
    depends_on: [prometheus]
    environment:
      GF_SECURITY_ADMIN_PASSWORD__FILE: /run/secrets/grafana-admin.password
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/plant.json
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      GF_ANALYTICS_CHECK_FOR_PLUGIN_UPDATES: "false"
      GF_PLUGINS_PREINSTALL_DISABLED: "true"
    ports: ["${GRAFANA_ADDRESS:-127.0.0.1}:3000:3000"]
    secrets: [grafana-admin.password]
    volumes:
      - ./grafana/provisioning/dashboards:/etc/grafana/provisioning/dashboards:ro
      - ./grafana/provisioning/datasources:/etc/grafana/provisioning/datasources:ro
      - ./grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana

secrets:
  ca.crt: {file: ./secrets/ca.crt}
  broker.crt: {file: ./secrets/broker.crt}
  broker.key: {file: ./secrets/broker.key}
  passwords: {file: ./secrets/passwords}
  nextsample.password: {file: ./secrets/nextsample.password}
  grafana-admin.password: {file: ./secrets/grafana-admin.password}

volumes:
  store:
  broker:
  prometheus:
  grafana:
