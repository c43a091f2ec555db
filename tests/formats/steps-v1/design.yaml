version: 1
kind: xbar_r
mean: 20.802413460333284
sigma: 2.538323038711947
n: 3
interval: 1h
lcl: 16.105993335620255
ucl: 25.498833585046313
spread_lcl: 0.12573219778068523
spread_ucl: 13.218803651779702
spread_alarm: true
steps:
- {step: residual, of: mean, centre: 20.802413460333284, sigma: 1.471387, persistence: 0.537, gain: 0.537, spacing: 1h}
- step: transformation
  given: [15.4249, 16.342296, 17.005385, 17.519808, 17.975869, 18.428378, 18.906518, 19.422037, 19.989, 20.627564, 21.344454, 22.158181, 23.094142, 24.176815, 25.480886, 27.0938, 29.233043, 32.220254, 36.73039]
  charted: [14.181172, 14.916865, 15.652559, 16.388252, 17.123946, 17.859639, 18.595333, 19.331026, 20.06672, 20.802413, 21.538107, 22.2738, 23.009494, 23.745188, 24.480881, 25.216575, 25.952268, 26.687962, 27.423655]
  of: mean
- step: transformation
  given: [-0.03427, -0.013608, 0.001676, 0.018589, 0.059594, 0.144168, 0.281254, 0.486928, 0.775498, 1.174963, 1.711751, 2.433917, 3.408414, 4.735281, 6.586759, 9.218808, 13.041243, 18.77494, 27.810864]
  charted: [0.008911, 0.027208, 0.073742, 0.177687, 0.381568, 0.733435, 1.271421, 2.010082, 2.938619, 4.030318, 5.254152, 6.582155, 7.992026, 9.466966, 10.994502, 12.565217, 14.171728, 15.807995, 17.468923]
  of: range
shift_unit: [1.93298]
performance:
  arl0: 370.00002
  ats0: 1332000.1
  readings_per_hour: 3.0
  shift: 1.0
  arl: 372.81421
  steady_arl: 377.83384
  ats: 1342131.1
  aats: 1358401.8
  anos: 1118.4426
  aanos: 1133.5015
  shewhart_aats: 403277.83
  arl0_without_spread: 739.4997
  robust:
    choices: [residuals of the means, a distribution fitted to the means, a distribution fitted to the ranges]
    allowance: 0.996
    textbook_aats: 3088.5038
    textbook_ats0_expected: 9975.5659
  ats0_expected: 1469886.7
  ats0_range: [587203.44, 5483006.7]
  promised: true
  findings:
  - {code: non_normal, message: 'The readings are skewed and are not normal (skewness 0.7, excess kurtosis 0.7), so, by this fault alone, with textbook limits false alarms come 13 times as often as stated.', ratio: 12.94853}
  - {code: autocorrelated, message: 'The samples are autocorrelated (lag 1: 0.54), so with textbook limits false alarms come about as often as stated.', ratio: 0.99396615}
  - {code: between_lots, message: 'Lots differ: the subgroup means vary 3.48 times as much as their readings explain, so, by this fault alone, with textbook limits false alarms come 130 times as often as stated.', ratio: 133.49406}
provenance:
  nextsample: 0.1.0
  options: {robust: true, arl0: 370}
  data: the history
  sha256: 25c26fb5d86a1d0af4969e0fac7e14162e731af11ced0a6f5aac9780962edaab
  table:
    columns: [x]
  phase1:
    samples: 300
    used: 300
    signals: [2, 8, 10, 13, 15, 17, 18, 22, 24, 26, 27, 28, 29, 30, 32, 33, 42, 44, 48, 49, 53, 56, 57, 60, 61, 65, 68, 69, 70, 71, 75, 76, 77, 90, 95, 97, 99, 100, 101, 102, 103, 104, 109, 111, 120, 121, 125, 127, 128, 130, 131, 132, 133, 134, 135, 136, 137, 138, 141, 144, 150, 151, 154, 155, 158, 162, 166, 167, 168, 174, 177, 178, 181, 189, 190, 192, 202, 214, 215, 216, 217, 218, 222, 223, 226, 227, 228, 229, 230, 234, 236, 246, 247, 248, 250, 251, 254, 257, 258, 259, 261, 265, 266, 267, 268, 269, 271, 272, 274, 275, 277, 278, 279, 281, 283, 284, 286, 292, 293, 294, 295, 296, 297, 298]
    excluded: []
    lcl: 19.28819385772406
    centre: 20.799944444444446
    ucl: 22.31169503116483
    spread_lcl: 0.0
    spread_centre: 1.477666666666667
    spread_ucl: 3.803795055285897
  warnings:
  - {code: blind, message: 'On such data this chart hardly sees a shift of 1σ: it takes over half as long as a false alarm does. Another kind may see it, or a larger shift.'}
