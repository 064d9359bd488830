"""Wind fields, their generators, gusts and the lidar."""
