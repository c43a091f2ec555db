version: 1
stations:
  lathe:
    title: Lathe
    charts:
      - outer_diameter
      - length
charts:
  outer_diameter:
    title: Outer diameter
    products:
      Shaft: plant-designs/outer_diameter-shaft.yaml
    reaction: Check the insert.
    budget:
      least_n: 5
      longest_interval: 1h
  length:
    title: Length
    products:
      Shaft: plant-designs/length-shaft.yaml
    reaction: Check the stop.
    budget:
      least_n: 3
      longest_interval: 2h
