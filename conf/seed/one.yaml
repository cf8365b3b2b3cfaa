name: "0"
values: [0]
