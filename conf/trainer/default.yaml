# The paper's 200 Adam steps, on a GPU if there is one.
accelerator: auto
