version: 1
kind: ewma
mean: 9.95936
sigma: 0.4401117798796216
n: 5
interval: 1h
warning: 0.6635047
short: 6m
long: 114m
weight: 0.2
k: 2.858961
performance:
  arl0: 370.00046
  ats0: 1332001.7
  readings_per_hour: 4.9999999
  shift: 1.0
  arl: 3.1471972
  steady_arl: 3.1035053
  ats: 2049.4541
  aats: 5202.4297
  anos: 15.735986
  aanos: 15.68986
  shewhart_aats: 14376.03
  capability:
    cp: {value: 1.5147667, low: 1.3428494, high: 1.6864393}
    cpk: {value: 1.4839866, low: 1.3072556, high: 1.6607177}
    pp: {value: 1.5142574, low: 1.3423979, high: 1.6858723}
    ppk: {value: 1.4834877, low: 1.3068106, high: 1.6601647}
provenance:
  nextsample: 0.1.0
  options: {lsl: 8, usl: 12, vsi: true}
  data: history.csv
  sha256: 901e1fd80a50f8801dc8fc7401c0f47910c99864f417075d489c13a364c8206f
  table:
    columns: [a, b, c, d, e]
  phase1:
    samples: 30
    used: 30
    signals: [25]
    excluded: []
    lcl: 9.368888085494445
    centre: 9.95936
    ucl: 10.549831914505555
    spread_lcl: 0.0
    spread_centre: 1.0236999999999998
    spread_ucl: 2.1645779231774185
  warnings:
  - {code: out_of_control, message: 'The history was out of control at sample 25. Where you know the cause, leave the sample out with --exclude; --trim drops all such samples.'}
