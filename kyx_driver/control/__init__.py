"""All that knows what a control loop is. Its parts share only `model`."""
