"""Environment variables for passwords, which every user could read on a command line."""

SOURCE_VARIABLE = "BGSUB_SOURCE"
MQTT_PASSWORD_VARIABLE = "BGSUB_MQTT_PASSWORD"
SECRET_VARIABLES = (SOURCE_VARIABLE, MQTT_PASSWORD_VARIABLE)
