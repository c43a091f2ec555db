charts:
  from_history:
    design: {kind: vsi_c, lcl: 2, long: 114m, lwl: 6, mean: 8.5, short: 6m, ucl: 
        19, uwl: 9}
    grace: 36500d
  oven:
    design: {crl_limit: 2, interval: 1h, k: 3, kind: synthetic_xbar, mean: 0, n: 
        2, sigma: 1000}
    grace: 36500d
    per: topic(1)
    source:
      context: {lot: latest('plant/+/lot')}
      sampling: collect
      time: t
      timeout: 36500d
      topic: plant/+/t
      value: v
  parts:
    design: {crl_limit: 2, interval: 1h, k: 3, kind: synthetic_xbar, mean: 0, n: 
        1, sigma: 1000}
    grace: 36500d
    source: {time: t, topic: parts, trigger: count, value: v}
  scrap:
    design: {interval: 10s, kind: p, n: 100, p: 0.05}
    grace: 36500d
    source: {n: parts, sampling: collect, time: t, topic: press, totals: true, 
        value: bad}
  xbar_r:
    design: {interval: 10s, kind: xbar_r, mean: 10, n: 2, sigma: 0.5}
    grace: 36500d
http: {listen: 127.0.0.1:8790}
mqtt: {url: mqtt://127.0.0.1:1883}
