"""What is valid now, merged from every satellite and transmit pattern."""
