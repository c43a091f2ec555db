charts:
  cusum:
    design: {h: 4.85, headstart: 0.5, interval: 10s, k: 0.5, kind: cusum, mean: 
        10, n: 3, sigma: 0.5}
    grace: 30d
  cv_cusum:
    design: {cv: 0.05, h: 4.89, headstart: 0.5, interval: 10s, k: 0.5, kind: 
        cv_cusum, n: 5}
    grace: 30d
  cv_cusum-collect:
    design: {cv: 0.05, h: 4.89, headstart: 0.5, interval: 10s, k: 0.5, kind: 
        cv_cusum, n: 5}
    grace: 30d
    sampling: collect
    timeout: 1d
  cv_cusum-tap:
    design: {cv: 0.05, h: 4.89, headstart: 0.5, interval: 10s, k: 0.5, kind: 
        cv_cusum, n: 5}
    grace: 30d
    sampling: tap
    timeout: 1d
  cv_ewma:
    design: {cv: 0.05, interval: 10s, k: 2.88, kind: cv_ewma, n: 5, weight: 0.2}
    grace: 30d
  cv_shewhart:
    design: {cv: 0.05, interval: 10s, kind: cv_shewhart, lcl: 0.0081, n: 5, ucl: 
        0.1059}
    grace: 30d
  ewma:
    design: {interval: 10s, k: 2.86, kind: ewma, mean: 10, n: 3, sigma: 0.5, 
        weight: 0.2}
    grace: 30d
  from_history: {design: ewma.yaml}
  from_json: {design: count.json}
  individuals:
    design: {interval: 10s, kind: individuals, mean: 10, sigma: 0.5}
    grace: 30d
  joined:
    design:
      alpha: 0.005
      covariance:
      - [1, 0.6, 0.1]
      - [0.6, 4, 0.3]
      - [0.1, 0.3, 0.25]
      interval: 10s
      kind: vsift_t2
      mean: [10, 20, 30]
      n: 2
      slots: 5
      subset_size: 2
      variables: [inner, thickness, length]
      warning_probability: 0.2
    grace: 30d
    source:
    - time: time
      topic: join/inner
      value: {inner: v}
    - time: time
      topic: join/thickness
      value: {thickness: v}
    - time: time
      topic: join/length
      value: {length: v}
    timeout: 1d
  mewma:
    design:
      covariance:
      - [1, 0.6, 0.1]
      - [0.6, 4, 0.3]
      - [0.1, 0.3, 0.25]
      h: 13.3
      interval: 10s
      kind: mewma
      mean: [10, 20, 30]
      n: 2
      variables: [inner, thickness, length]
      weight: 0.2
    grace: 30d
  p:
    design: {interval: 10s, kind: p, n: 200, p: 0.1}
    grace: 30d
  products:
    grace: 30d
    products:
      A: {cv: 0.05, h: 4.89, headstart: 0.5, interval: 10s, k: 0.5, kind: 
          cv_cusum, n: 5}
      B: {cv: 0.05, h: 4.89, headstart: 0.5, interval: 10s, k: 0.5, kind: 
          cv_cusum, n: 5}
  synthetic_xbar:
    design: {crl_limit: 4, interval: 10s, k: 2.3, kind: synthetic_xbar, mean: 10,
      n: 4, outer_k: 3.3, sigma: 0.5}
    grace: 30d
  u:
    design: {interval: 10s, kind: u, n: 10, u: 2}
    grace: 30d
  vsi_c:
    design: {kind: vsi_c, lcl: 2, long: 19s, lwl: 6, mean: 8.5, short: 2s, ucl: 
        19, uwl: 9}
    grace: 30d
  vsi_np:
    design: {kind: vsi_np, lcl: 8, long: 19s, lwl: 18, n: 1000, p: 0.02, short: 
        2s, ucl: 35, uwl: 23}
    grace: 30d
  vsift_t2:
    design:
      alpha: 0.005
      covariance:
      - [1, 0.6, 0.1]
      - [0.6, 4, 0.3]
      - [0.1, 0.3, 0.25]
      interval: 10s
      kind: vsift_t2
      mean: [10, 20, 30]
      n: 2
      slots: 5
      subset_size: 2
      variables: [inner, thickness, length]
      warning_probability: 0.2
    grace: 30d
  vsift_t2-collect:
    design:
      alpha: 0.005
      covariance:
      - [1, 0.6, 0.1]
      - [0.6, 4, 0.3]
      - [0.1, 0.3, 0.25]
      interval: 10s
      kind: vsift_t2
      mean: [10, 20, 30]
      n: 2
      slots: 5
      subset_size: 2
      variables: [inner, thickness, length]
      warning_probability: 0.2
    grace: 30d
    sampling: collect
    timeout: 1d
  vsift_t2-tap:
    design:
      alpha: 0.005
      covariance:
      - [1, 0.6, 0.1]
      - [0.6, 4, 0.3]
      - [0.1, 0.3, 0.25]
      interval: 10s
      kind: vsift_t2
      mean: [10, 20, 30]
      n: 2
      slots: 5
      subset_size: 2
      variables: [inner, thickness, length]
      warning_probability: 0.2
    grace: 30d
    sampling: tap
    timeout: 1d
  xbar_r:
    design: {interval: 10s, kind: xbar_r, mean: 10, n: 5, sigma: 0.5}
    grace: 30d
  xbar_s:
    design: {interval: 10s, kind: xbar_s, mean: 10, n: 8, sigma: 0.5}
    grace: 30d
http: {listen: 127.0.0.1:8790}
mqtt: {url: mqtt://127.0.0.1:1883}
timezone: Europe/Berlin
version: 1
