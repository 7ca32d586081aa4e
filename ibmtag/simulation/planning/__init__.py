"""What is released, where its particles start, and how the work is cut into chunks."""
