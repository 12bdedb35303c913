"""The model of a control loop: its cycle, its roles and its controller's decision."""
