# @package _global_
# The start of the Mei-yu (plum rain) season. Add region=taiwan for the paper's stations.
# A spring has 61 days, so the bootstrap's blocks are as long as the network's window, not 90 days.
detector: {direction: up, block_days: 30}
study:
  name: meiyu
  seasons: [2017, 2018, 2019, 2020, 2021, 2022]
  null_days: ["03-01", "04-30"]
  monitor_days: ["05-01", "07-15"]
  total_days: 15
  remove_seasons: false
