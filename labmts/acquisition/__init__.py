"""The angle plan and the one measuring loop."""
