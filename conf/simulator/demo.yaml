# Eight daily gauges in a mild climate, with a drought from 1 May of the last year but one.
name: demo
start_year: 1986
years: 35
sites: {lat: [30.0, 31.0], lon: [-99.0, -98.0], elev_m: [100, 500]}
rain:
  annual_mm: 900
  monthly_weights: [60, 60, 70, 80, 95, 90, 75, 70, 80, 85, 70, 65]
event: drought
