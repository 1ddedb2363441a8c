"""The one MQTT adapter, and the brokers that a run can start for itself."""
