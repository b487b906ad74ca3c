# An open research model in the style of ACAS X. Its grid sizes and advisories follow chapter 4 of Guck's thesis;
# the grid points, successor rules, noise and costs are our own. It says nothing about the certified system.
# Feet and seconds; altitude is the intruder's above the own aircraft.
kind: encounter
parameters: {fpm: 1 / 60, g: 32.174, alerting: 0.0002}
grid:
  altitude: [-8000, -6000, -4500, -3500, -2750, -2200, -1800, -1500, -1250, -1050, -900, -800, -700, -600, -500, -400,
    -325, -250, -200, -150, -100, -50, 0, 50, 100, 150, 200, 250, 325,
    400, 500, 600, 700, 800, 900, 1050, 1250, 1500, 1800, 2200, 2750, 3500, 4500, 6000, 8000]
  own_rate: &rates [-10000 * fpm, -6000 * fpm, -4000 * fpm, -3000 * fpm, -2500 * fpm, -2000 * fpm, -1500 * fpm,
    -1250 * fpm, -1000 * fpm, -750 * fpm, -500 * fpm, -250 * fpm, 0, 250 * fpm, 500 * fpm, 750 * fpm, 1000 * fpm,
    1250 * fpm, 1500 * fpm, 2000 * fpm, 2500 * fpm, 3000 * fpm, 4000 * fpm, 6000 * fpm, 10000 * fpm]
  intruder_rate: *rates
noise:
  own: {-3: 0.25, 0: 0.5, 3: 0.25}
  intruder: {-3: 0.25, 0: 0.5, 3: 0.25}
pilot_response: 0.2
nmac: {altitude: 100, cost: 1}
costs: {alert: 0.0025, strengthening: 0.002, reversal: 0.008}
advisories:
  COC: {cost: -0.0001}
  # Preventive limits, which may also weaken any advisory of their sense.
  DNC2000: &down {max_rate: 2000 * fpm, acceleration: g / 4, cost: alerting,
    after: [COC, DNC2000, DNC1000, DNC500, DNC, MDES, DES1500, SDES1500, SDES2500]}
  DND2000: &up {min_rate: -2000 * fpm, acceleration: g / 4, cost: alerting,
    after: [COC, DND2000, DND1000, DND500, DND, MCL, CLI1500, SCLI1500, SCLI2500]}
  DNC1000: {<<: *down, max_rate: 1000 * fpm, cost: 1.25 * alerting}
  DND1000: {<<: *up, min_rate: -1000 * fpm, cost: 1.25 * alerting}
  DNC500: {<<: *down, max_rate: 500 * fpm, cost: 1.5 * alerting}
  DND500: {<<: *up, min_rate: -500 * fpm, cost: 1.5 * alerting}
  DNC: {<<: *down, max_rate: 0, cost: 2 * alerting}
  DND: {<<: *up, min_rate: 0, cost: 2 * alerting}
  # Hold a descent or a climb that is already under way.
  MDES: {max_rate: current, up_to_rate: -1500 * fpm, cost: 2.5 * alerting}
  MCL: {min_rate: current, from_rate: 1500 * fpm, cost: 2.5 * alerting}
  DES1500: {max_rate: -1500 * fpm, acceleration: g / 4, cost: 3 * alerting, after: [COC]}
  CLI1500: {min_rate: 1500 * fpm, acceleration: g / 4, cost: 3 * alerting, after: [COC]}
  # Strengthen a limit, or reverse.
  SDES1500: {max_rate: -1500 * fpm, acceleration: g / 3, cost: 3 * alerting,
    after: &alerts [DNC2000, DND2000, DNC1000, DND1000, DNC500, DND500, DNC, DND, MDES, MCL, DES1500, CLI1500,
      SDES1500, SCLI1500, SDES2500, SCLI2500]}
  SCLI1500: {min_rate: 1500 * fpm, acceleration: g / 3, cost: 3 * alerting, after: *alerts}
  SDES2500: {max_rate: -2500 * fpm, acceleration: g / 3, cost: 5 * alerting, after: [MDES, DES1500, SDES1500]}
  SCLI2500: {min_rate: 2500 * fpm, acceleration: g / 3, cost: 5 * alerting, after: [MCL, CLI1500, SCLI1500]}
initial: {altitude: 0, own_rate: 0, intruder_rate: 0}
