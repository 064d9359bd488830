"""What runs a controller: finding it, setting it up, its sensors and actuators, and hosting it."""
