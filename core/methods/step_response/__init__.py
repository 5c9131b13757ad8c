"""How a bath, a furnace or a thermometer answers a step."""
