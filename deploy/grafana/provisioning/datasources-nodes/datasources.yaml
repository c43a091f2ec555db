apiVersion: 1
datasources:
  - name: Prometheus
    uid: prometheus
    type: prometheus
    access: proxy
    url: http://prometheus:9090
    isDefault: true
    jsonData:
      # The scrape interval, from which Grafana works out the window of a rate.
      timeInterval: 15s
  - name: PostgreSQL
    uid: postgres
    type: grafana-postgresql-datasource
    url: postgres:5432
    user: nextsample_reader
    secureJsonData:
      password: $__file{/run/secrets/postgres-grafana.password}
    jsonData: {database: spc, sslmode: disable, postgresVersion: 1500}
