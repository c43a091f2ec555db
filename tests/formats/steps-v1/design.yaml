version: 1
kind: xbar_r
mean: 20.802413460333284
sigma: 2.50264379921198
n: 3
interval: 1h
lcl: 16.17200727311624
ucl: 25.43281964755033
spread_lcl: 0.12396487773156187
spread_ucl: 13.032997174746654
spread_alarm: true
steps:
- {step: residual, of: mean, centre: 20.802413460333284, sigma: 1.471387, persistence: 0.537, gain: 0.537, spacing: 1h}
- step: transformation
  given: [15.279932, 16.238635, 16.932629, 17.475544, 17.952908, 18.41918, 18.903662, 19.421818, 19.992146, 20.626051, 21.340614, 22.156999, 23.104923, 24.209744, 25.544292, 27.213492, 29.381834, 32.341183, 36.463467]
  charted: [14.181172, 14.916865, 15.652559, 16.388252, 17.123946, 17.859639, 18.595333, 19.331026, 20.06672, 20.802413, 21.538107, 22.2738, 23.009494, 23.745188, 24.480881, 25.216575, 25.952268, 26.687962, 27.423655]
  of: mean
- step: transformation
  given: [-0.0279, -0.005467, 0.008178, 0.033596, 0.082076, 0.162121, 0.290592, 0.488311, 0.778894, 1.181558, 1.720674, 2.42257, 3.317211, 4.47101, 5.988889, 8.094621, 11.309665, 16.851184, 28.18529]
  charted: [0.008786, 0.026825, 0.072705, 0.175189, 0.376204, 0.723125, 1.25355, 1.981827, 2.897313, 3.973667, 5.180298, 6.489634, 7.879689, 9.333897, 10.839961, 12.388597, 13.972527, 15.585794, 17.223376]
  of: range
shift_unit: [1.93298]
performance:
  arl0: 370.00002
  ats0: 1332000.1
  readings_per_hour: 3.0
  shift: 1.0
  arl: 337.66587
  steady_arl: 340.69679
  ats: 1215597.1
  aats: 1224708.5
  anos: 1012.9976
  aanos: 1022.0904
  shewhart_aats: 395836.63
  arl0_without_spread: 739.4997
  robust:
    choices: [residuals of the means, a distribution fitted to the means, a distribution fitted to the ranges]
    allowance: 0.982
    textbook_aats: 3088.5038
    textbook_ats0_expected: 10044.693
  ats0_expected: 1527724.3
  ats0_range: [528111.7, 5505046.9]
  promised: true
  findings:
  - {code: non_normal, message: 'The readings are skewed and are not normal (skewness 0.7, excess kurtosis 0.7), so, by this fault alone, with textbook limits false alarms come 11 times as often as stated.', ratio: 11.384235}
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
