"""The configuration, the running gateway, its logs and its reports."""
