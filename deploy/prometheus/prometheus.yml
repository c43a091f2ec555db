global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - alerts.yml

scrape_configs:
  # The rules and dashboards select on this job name.
  - job_name: nextsample
    static_configs:
      # The service of the compose file. Beside the systemd unit, write 127.0.0.1:8790.
      - targets: ["nextsample:8790"]

# Alerts show in Prometheus and on the dashboards. To have them sent to someone:
# alerting:
#   alertmanagers:
#     - static_configs:
#         - targets: ["alertmanager:9093"]
