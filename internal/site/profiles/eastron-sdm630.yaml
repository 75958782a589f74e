# The addresses agree with the maps in two public drivers, peufeu2/GrugBus and
# volkszaehler/mbmd. The profile has not been tried on a real meter.
description: Eastron SDM630 three-phase energy meter
every: 5s
points:
  - {name: voltage_l1, input: 0x00, type: float32, unit: V}
  - {name: voltage_l2, input: 0x02, type: float32, unit: V}
  - {name: voltage_l3, input: 0x04, type: float32, unit: V}
  - {name: current_l1, input: 0x06, type: float32, unit: A}
  - {name: current_l2, input: 0x08, type: float32, unit: A}
  - {name: current_l3, input: 0x0A, type: float32, unit: A}
  - {name: power_l1, input: 0x0C, type: float32, unit: W}
  - {name: power_l2, input: 0x0E, type: float32, unit: W}
  - {name: power_l3, input: 0x10, type: float32, unit: W}
  - {name: power, input: 0x34, type: float32, unit: W}
  - {name: power_factor, input: 0x3E, type: float32}
  - {name: frequency, input: 0x46, type: float32, unit: Hz}
  - {name: energy_import, input: 0x48, type: float32, unit: kWh}
  - {name: energy_export, input: 0x4A, type: float32, unit: kWh}
