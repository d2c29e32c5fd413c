"""How far a device's noise moves an observable. All of it is an estimate, and no bound reads it."""
