"""The ground floor: the pipeline, replays, conversion and mounts. No sockets, no event loop."""
