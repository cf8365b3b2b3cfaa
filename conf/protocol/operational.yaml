# A gap is never read as dry, nothing looks ahead, and signals are scaled by season.
name: operational
