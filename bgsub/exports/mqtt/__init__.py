"""Publishing a camera's events to an MQTT broker, in the form that Home Assistant discovers."""
