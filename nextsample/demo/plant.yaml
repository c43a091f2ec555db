# The demo's plant. It sets no broker, so it gets the embedded one.
version: 1
causes: [tool wear, material, setup, measurement error]
stations:
  lathe: {title: Your lathe, charts: [od, length], round: {short: 12h, long: 2d}}
charts:
  tube:
    title: Carbon tube dimensions
    grace: 2h
    design:
      kind: vsift_t2
      variables: [inner, thickness, length]
      mean: [25.0, 1.5, 400.0]
      covariance:
        - [0.0025, 0.0005, 0.004]
        - [0.0005, 0.0004, 0.001]
        - [0.004, 0.001, 0.04]
      n: 4
      alpha: 0.005
      warning_probability: 0.2
      slots: 5
      subset_size: 1
      interval: 1h
  coating:
    title: Coating defects per panel
    grace: 2h
    design: {kind: vsi_c, mean: 8.5, lcl: 2, lwl: 6, uwl: 9, ucl: 19, short: 6m, long: 114m}
  bore:
    title: Bore diameter
    grace: 2h
    design:
      {kind: synthetic_xbar, mean: 74, sigma: 0.01, n: 5, k: 2.3, crl_limit: 4, outer_k: 3.5,
       interval: 1h}
  filling:
    title: Fill weight, all pack sizes
    grace: 2h
    design: {kind: cv_cusum, cv: 0.02, n: 5, k: 0.5, h: 4.9, headstart: 0.5, interval: 1h}
  # The visitor measures these, in rounds. On the demo's clock, two days are 48 seconds.
  od:
    title: Shaft diameter
    grace: 30d
    reaction: Stop the lathe, check the insert, and set the named lots aside.
    confirm: true
    design:
      {kind: xbar_r, mean: 60, sigma: 0.012, n: 3, interval: 2d, warning: 1.5,
       nominal: 60, lsl: 59.95, usl: 60.05, unit: mm, plausible: [55, 65]}
  length:
    title: Shaft length
    grace: 30d
    reaction: Check the end stop.
    design:
      {kind: individuals, mean: 120, sigma: 0.04, interval: 2d, warning: 1.5,
       nominal: 120, lsl: 119.8, usl: 120.2, unit: mm, plausible: [110, 130]}
