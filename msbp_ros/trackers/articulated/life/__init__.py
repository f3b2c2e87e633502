"""How bodies start, are judged and end, with or without a detector."""
