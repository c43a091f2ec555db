# prometheus.yml, for the two nodes of compose.nodes.yaml. Scrape each node, never a load balancer.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - alerts.yml

scrape_configs:
  - job_name: nextsample
    static_configs:
      - targets: ["nextsample:8790", "nextsample-2:8790"]
