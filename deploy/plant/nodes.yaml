# An example, to go with compose.nodes.yaml. Design files belong in this folder too.
version: 1
mqtt:
  url: mqtts://mosquitto:8883
  # With 3.1.1 a broker confirms even the messages that its access rules throw away.
  protocol: 5
  username: nextsample
  password_file: /run/secrets/nextsample.password
  tls: {ca: /run/secrets/ca.crt}
# Within the container. The compose file decides who else reaches the port.
http: {listen: "0.0.0.0:8790"}
store:
  url: postgresql://nextsample@postgres/spc
  password_file: /run/secrets/postgres-nextsample.password

timezone: UTC
retention: 730d
causes: [tool wear, material, setup, measurement error]

charts:
  bore:
    title: Bore diameter
    design: {kind: xbar_r, mean: 74, sigma: 0.01, n: 5, interval: 1h}
  coating:
    title: Coating defects per panel
    design: {kind: vsi_c, mean: 8.5, lcl: 2, lwl: 6, uwl: 9, ucl: 19, short: 6m, long: 114m}
    source: {topic: line1/inspection, value: defects}
    shard: paint
