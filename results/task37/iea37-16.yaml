title: windfarm's layout for iea37-16
definitions:
  wind_plant:
    properties:
      layout:
        type: array
        items:
        - {$ref: '#/definitions/position'}
        - {$ref: iea37-335mw.yaml}
  position:
    units: m
    items:
      xc: [120.689, -614.723, 633.742, -957.143, 1146.139, 313.161, -451.663, -1292.596, 1294.362, 463.934, -307.077,
        -1139.395, 973.446, -640.224, 629.477, -135.342]
      yc: [1294.382, 1145.47, 946.889, 657.783, 613.481, 467.935, 313.765, 138.487, -120.894, -295.555, -457.12, -625.916,
        -629.699, -952.936, -1137.428, -1292.935]
  plant_energy:
    properties:
      wind_resource_selection:
        properties:
          type: array
          items:
          - {$ref: iea37-windrose.yaml}
      annual_energy_production:
        binned: [10678.42145, 9923.17772, 12031.44533, 15322.47924, 26995.58429, 27030.90538, 41863.73486, 52334.20023,
          26946.90347, 15735.07087, 16205.40943, 35390.80712, 91750.68623, 19173.28079, 13364.73102, 9384.84439]
        default: 424131.68184
        units: MWh
