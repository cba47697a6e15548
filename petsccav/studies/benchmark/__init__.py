"""Speed, scaling and memory, each measured side by side with its baseline."""
