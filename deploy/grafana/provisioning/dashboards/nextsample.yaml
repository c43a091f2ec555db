apiVersion: 1
providers:
  - name: nextsample
    folder: nextsample
    type: file
    options:
      path: /etc/grafana/dashboards
