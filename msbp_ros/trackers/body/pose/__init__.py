"""One body over time: its facing and its joints."""
