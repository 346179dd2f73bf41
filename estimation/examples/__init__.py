"""The bundled example networks and their measurements."""
