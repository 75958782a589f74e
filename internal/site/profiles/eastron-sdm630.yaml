# The addresses agree with the maps in two public drivers, peufeu2/GrugBus and
# volkszaehler/mbmd. The profile has not been tried on a real meter.
description: Eastron SDM630 three-phase energy meter
every: 5s
points:
  - {name: voltage_l1, input: 0x00, type: float32, unit: V, label: Voltage L1}
  - {name: voltage_l2, input: 0x02, type: float32, unit: V, label: Voltage L2}
  - {name: voltage_l3, input: 0x04, type: float32, unit: V, label: Voltage L3}
  - {name: current_l1, input: 0x06, type: float32, unit: A, label: Current L1}
  - {name: current_l2, input: 0x08, type: float32, unit: A, label: Current L2}
  - {name: current_l3, input: 0x0A, type: float32, unit: A, label: Current L3}
  - {name: power_l1, input: 0x0C, type: float32, unit: W, label: Power L1}
  - {name: power_l2, input: 0x0E, type: float32, unit: W, label: Power L2}
  - {name: power_l3, input: 0x10, type: float32, unit: W, label: Power L3}
  - {name: power, input: 0x34, type: float32, unit: W, label: Power}
  - {name: power_factor, input: 0x3E, type: float32, label: Power factor}
  - {name: frequency, input: 0x46, type: float32, unit: Hz, label: Frequency}
  - {name: energy_import, input: 0x48, type: float32, unit: kWh, label: Energy imported}
  - {name: energy_export, input: 0x4A, type: float32, unit: kWh, label: Energy exported}
