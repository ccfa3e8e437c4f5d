"""What a round's page needs to answer "what if": each forecast, its responses to the sliders, and their tunes."""
