groups:
  - name: nextsample-daemon
    rules:
      - alert: NextsampleDown
        expr: up{job="nextsample"} == 0 or absent(up{job="nextsample"})
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: The daemon does not answer, so no chart is watched.
