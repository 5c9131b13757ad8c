"""Control charts of a reference specimen's conductivity, or of a thermometer's resistance at 0.01 °C."""
