"""The engineer's tools that need both a plant and the design tool."""
