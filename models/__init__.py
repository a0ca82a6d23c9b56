"""The bundled upper-limb model."""
