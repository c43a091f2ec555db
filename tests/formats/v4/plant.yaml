charts:
  cusum:
    design: {h: 9, headstart: 0, interval: 1h, k: 0.5, kind: cusum, mean: 0, n: 1,
      sigma: 1, usl: 4}
    grace: 36500d
  from_history:
    design: {kind: vsi_c, lcl: 2, long: 114m, lwl: 6, mean: 8.5, short: 6m, ucl: 19,
      uwl: 9}
    grace: 36500d
  length:
    design: {interval: 1h, kind: individuals, mean: 0, sigma: 1, warning: 1}
    grace: 36500d
  new:
    design: {interval: 1h, kind: individuals, learn: 25}
    grace: 36500d
  od:
    design: {interval: 1h, kind: individuals, mean: 0, sigma: 1, warning: 1}
    grace: 36500d
  xbar_r:
    design:
      interval: 1h
      kind: xbar_r
      lsl: 59.95
      mean: 60
      n: 5
      nominal: 60
      plausible: [55, 65]
      sigma: 0.016
      unit: mm
      usl: 60.05
    grace: 36500d
    reaction: Check the insert.
http: {listen: '127.0.0.1:8790'}
mqtt: {url: 'mqtt://127.0.0.1:1883'}
notify:
- kinds: [tolerance]
  url_env: NEXTSAMPLE_TEST_RECEIVER
stations:
  lathe:
    charts: [xbar_r]
  mill:
    charts: [od, length]
    round: {long: 85m, short: 6m}
