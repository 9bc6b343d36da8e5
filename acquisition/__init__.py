"""What was measured: channels, blocks, events, time, the record and its analysis."""
