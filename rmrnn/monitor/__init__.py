"""Daily monitoring: taking in readings, keeping them safely, and telling each station's state. Private."""
