name: three
values: [0, 1, 2]
