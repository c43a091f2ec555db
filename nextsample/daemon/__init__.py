"""The running monitor: broker -> decode -> engine -> one transaction -> ack -> publish."""
