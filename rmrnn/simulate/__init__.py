"""Weather generators that give the same Dataset as the readers. Private."""
