"""What a simulated cell really is, as against what its controller believes. Only the twin and the verdict may look."""
