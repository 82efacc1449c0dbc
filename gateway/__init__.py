"""The service and its command line. Only `gateway.api` is public."""
